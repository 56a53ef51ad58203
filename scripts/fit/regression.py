"""Logistic regression, and a table of how well its probabilities hold."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def logistic_regression(inputs: np.ndarray, truths: np.ndarray, decay: float = 0.0) -> np.ndarray:
    """Return a weight for each column of `inputs`. The prior is `decay` times the squared standardised weights."""
    penalty = decay * inputs.var(axis=0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = inputs @ weights
        total = cross_entropy(logits, truths).sum() + penalty @ weights**2
        return total, (expit(logits) - truths) @ inputs + 2 * penalty * weights

    return minimize(loss, np.zeros(inputs.shape[1]), jac=True, method="L-BFGS-B").x


def cross_entropy(logits: np.ndarray, truths: np.ndarray) -> np.ndarray:
    """The loss of each logit, in nats."""
    return np.logaddexp(0, logits) - truths * logits


def calibration_table(
    confidences: np.ndarray, truths: np.ndarray, edges: Sequence[float], shares: np.ndarray | None = None
) -> Iterator[str]:
    """Yield the lines of a table that says, for each band of confidence, how often its cases were right."""
    bands = np.digitize(confidences, edges[1:-1])
    yield "confidence      cases   mean  right"
    for band, (low, high) in enumerate(itertools.pairwise(edges)):
        if (own := bands == band).any():
            mean, right = np.average([confidences[own], truths[own]], 1, None if shares is None else shares[own])
            yield f"{low:.2f} to {high:.2f}{own.sum():9}{mean:7.3f}{right:7.3f}"
