"""Feature frames: cepstra and their deltas, whitened so that plain Euclidean distance suits the speaker.

Everything stored is a *stack*: the filterbank's channels before, at and after a frame, as (3, CHANNELS). Noise can be
added to a stack, which it cannot to a cepstrum. A *projection* takes the logarithm of a stack to a feature frame.
"""

import functools

import numpy as np

from recognizer.frontend.filterbank import CHANNELS
from recognizer.knobs import K

SPAN = K.span
"""Frames on each side that the stack's `before` and `after` average. It is the front end's look-ahead."""
STACK = 3 * CHANNELS
DIMENSIONS = 32
_DELTAS = DIMENSIONS - CHANNELS


def stacks(logs: np.ndarray) -> np.ndarray:
    """(frame, 3, channel) from the (frame, channel) log powers of a whole recording."""
    padded = np.pad(logs, ((SPAN, SPAN), (0, 0)), "edge")
    shifted = [padded[shift : shift + len(logs)] for shift in range(2 * SPAN + 1)]
    return np.stack([np.mean(shifted[:SPAN], axis=0), logs, np.mean(shifted[SPAN + 1 :], axis=0)], axis=1)


def project(log_stacks: np.ndarray, projection: np.ndarray) -> np.ndarray:
    return log_stacks.reshape(-1, STACK) @ projection


@functools.cache
def cepstra() -> np.ndarray:
    """The (STACK, DIMENSIONS) projection to liftered cepstra and deltas."""
    order = np.arange(CHANNELS)
    cosines = np.cos(np.pi * np.outer(order + 0.5, order) / CHANNELS)
    cosines *= (1 + order) ** K.lift / np.linalg.norm(cosines, axis=0)
    cosines[:, 0] *= K.c0
    deltas = cosines[:, :_DELTAS] * K.dw
    return np.hstack([np.kron([[0], [1], [0]], cosines), np.kron([[-1], [0], [1]], deltas)]).astype(np.float32)


def whitened(scatter: np.ndarray, evidence: int) -> np.ndarray:
    """The projection under which two sayings of one sound lie a distance of about 1 apart.

    `scatter` is the (STACK, STACK) covariance of takes about their templates, from `evidence` frames. The fewer they
    are, the more it is shrunk towards plain cepstra.
    """
    covariance = cepstra().T @ scatter @ cepstra()
    shrinkage = max(K.shrink_min, K.shrink_n / (K.shrink_n + evidence))
    sphere = np.eye(DIMENSIONS) * np.trace(covariance) / DIMENSIONS
    whitening = np.linalg.inv(np.linalg.cholesky((1 - shrinkage) * covariance + shrinkage * sphere)).T
    spread = np.sum(whitening * (covariance @ whitening))
    return (cepstra() @ whitening / np.sqrt(spread)).astype(np.float32)
