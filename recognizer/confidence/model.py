"""The confidence model: two small fitted networks that turn a word's features into a logit.

The first sees the word's own features. The second also sees its acoustic context, and what the first made of the
words around it.
"""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.confidence.context_features import CONTEXT_FEATURES, NEIGHBOUR_FEATURES
from recognizer.confidence.word_features import WORD_FEATURES
from recognizer.resources import MODELS

VERIFIER_WEIGHTS = MODELS / "verifier.npz"
WORD_INPUTS: tuple[str, ...] = WORD_FEATURES.names or ()
CONTEXT_INPUTS: tuple[str, ...] = (*WORD_INPUTS, *(CONTEXT_FEATURES.names or ()), *NEIGHBOUR_FEATURES)
"""The names of the two networks' inputs, in order."""


class ConfidenceMLP(NamedTuple):
    """A multilayer perceptron with one hidden layer of rectified units, and one linear unit beside them."""

    w1: np.ndarray
    """(n_features, n_hidden)"""
    b1: np.ndarray
    activation_floor: np.ndarray
    """What each hidden unit cannot fall under: zero, or minus infinity for a linear one."""
    w2: np.ndarray

    def logit(self, features: np.ndarray) -> np.ndarray:
        """Log odds that the word is correct. `features` is float32, (n_features,) or (n_words, n_features)."""
        return np.maximum(features.dot(self.w1) + self.b1, self.activation_floor).dot(self.w2)


class ConfidenceModel(NamedTuple):
    """The verifier: two networks, whose inputs are `WORD_INPUTS` and `CONTEXT_INPUTS`."""

    word: ConfidenceMLP
    context: ConfidenceMLP

    def word_logit(self, features: np.ndarray) -> float:
        """Log odds that a word is correct, from its own features alone."""
        return float(self.word.logit(features))

    def context_logit(self, features: np.ndarray) -> float:
        """The same, given its context too."""
        return float(self.context.logit(features))


@functools.cache
def load_confidence_model() -> ConfidenceModel:
    """Read the two networks' fitted weights, once."""
    with np.load(VERIFIER_WEIGHTS) as arrays:
        return ConfidenceModel._make(
            ConfidenceMLP._make(arrays[f"{stage}.{part}"] for part in ConfidenceMLP._fields)
            for stage in ConfidenceModel._fields
        )
