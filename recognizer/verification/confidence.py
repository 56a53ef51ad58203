"""The confidence model: two small fitted networks that turn a word's features into a logit.

The first sees the word's own features. The second also sees its acoustic context, and what the first made of the
words around it.
"""

import functools
import math
from typing import NamedTuple, Protocol

import numpy as np

from recognizer.resources import MODELS
from recognizer.search.hypothesis import WordHypothesis
from recognizer.verification.context_features import (
    CONTEXT_FEATURES,
    NEIGHBOUR_FEATURES,
    ScoredWord,
    neighbour_features,
)
from recognizer.verification.word_features import WORD_FEATURES

VERIFIER_WEIGHTS = MODELS / "verifier.npz"
WORD_INPUTS: tuple[str, ...] = WORD_FEATURES.names or ()
CONTEXT_INPUTS: tuple[str, ...] = (*WORD_INPUTS, *(CONTEXT_FEATURES.names or ()), *NEIGHBOUR_FEATURES)
"""The names of the two networks' inputs, in order."""


class PendingWord(NamedTuple):
    """A hypothesis that has been rescored, and awaits a decision."""

    hypothesis: WordHypothesis
    features: np.ndarray
    """Float32, in the order of `WORD_INPUTS`."""
    scored: ScoredWord
    earlier: tuple[ScoredWord, ...]
    """The hypotheses just before it, the oldest first."""
    competitors: dict[int, float]
    """The nearest templates of other words, each with the logarithm of its DTW distance over the word's own."""


class ConfidenceModel(Protocol):
    """What the verifier asks for its logits. The fitting scripts pass one that records the features instead."""

    def word_logit(self, features: np.ndarray) -> float:
        """Log odds that a word is correct, from its own features alone."""

    def context_logit(self, word: PendingWord, context: np.ndarray, following: ScoredWord | None) -> float:
        """The same, given also its `CONTEXT_FEATURES` as a vector, and the next hypothesis if that has come."""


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


class FittedConfidenceModel(NamedTuple):
    """The `ConfidenceModel` of two networks, whose inputs are `WORD_INPUTS` and `CONTEXT_INPUTS`."""

    word: ConfidenceMLP
    context: ConfidenceMLP

    def word_logit(self, features: np.ndarray) -> float:
        return float(self.word.logit(features))

    def context_logit(self, word: PendingWord, context: np.ndarray, following: ScoredWord | None) -> float:
        neighbours = neighbour_features(word.earlier, word.scored, following)
        return float(self.context.logit(np.concatenate((word.features, context, neighbours), dtype=np.float32)))


@functools.cache
def load_confidence_model() -> FittedConfidenceModel:
    """Read the two networks' fitted weights, once."""
    with np.load(VERIFIER_WEIGHTS) as arrays:
        return FittedConfidenceModel._make(
            ConfidenceMLP._make(arrays[f"{stage}.{part}"] for part in ConfidenceMLP._fields)
            for stage in FittedConfidenceModel._fields
        )


def sigmoid(logit: float) -> float:
    """The probability that has these log odds."""
    return (1 + math.tanh(logit / 2)) / 2
