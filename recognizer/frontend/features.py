"""Feature frames: cepstra and their deltas, whitened so that plain Euclidean distance suits the speaker.

Everything stored is a *stack*: the filterbank's channels before, at and after a frame, as (3, CHANNELS). Noise can be
added to a stack, which it cannot to a cepstrum. A *projection* takes the logarithm of a stack to a feature frame.
"""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.filterbank import CHANNELS

SPAN = 1
"""The front end's look-ahead in frames, and its look back."""
STACK = 3 * CHANNELS
DIMENSIONS = 32

_LIFTER, _DELTA_WEIGHT = 0.5, 1.15
_ENOUGH_EVIDENCE = 700
"""Frames at which a speaker's own covariance is trusted by half."""
_USUAL_SPREAD = 150.0
"""The mean squared distance in plain cepstra between a take and its template, for most speakers."""
_USUAL_EVIDENCE = 30
"""How many frames that figure counts for. It is all there is when each word has one take."""


def stacks(logs: np.ndarray) -> np.ndarray:
    """(frame, 3, channel) from the (frame, channel) log powers of a whole recording."""
    padded = np.concatenate([logs[:1], logs, logs[-1:]])
    return np.stack([padded[:-2], logs, padded[2:]], axis=1)


def project(log_stacks: np.ndarray, projection: np.ndarray) -> np.ndarray:
    return log_stacks.reshape(-1, STACK) @ projection


@functools.cache
def cepstra() -> np.ndarray:
    """The (STACK, DIMENSIONS) projection to liftered cepstra, and the deltas of as many as there is room for."""
    order = np.arange(CHANNELS)
    cosines = np.cos(np.pi * np.outer(order + 0.5, order) / CHANNELS)
    cosines *= (1 + order) ** _LIFTER / np.linalg.norm(cosines, axis=0)
    both = np.hstack([np.kron([[0], [1], [0]], cosines), np.kron([[-1], [0], [1]], cosines * _DELTA_WEIGHT)])
    return both[:, :DIMENSIONS].astype(np.float32)


@functools.cache
def _sphere() -> np.ndarray:
    """The covariance of stacks whose cepstra vary alike in every direction, by 1 in all."""
    unproject = np.linalg.pinv(cepstra())
    return unproject.T @ unproject / DIMENSIONS


class Scatter(NamedTuple):
    """Two (STACK, STACK) covariances of log stacks about their templates."""

    seen: np.ndarray
    feared: np.ndarray
    """Allows for what a few takes cannot show. The fewer they are, the nearer this is to a sphere."""

    @classmethod
    def of(cls, squares: np.ndarray, evidence: int) -> "Scatter":
        """From the sum of squares over `evidence` independent frames."""
        seen = (squares + _USUAL_EVIDENCE * _USUAL_SPREAD * _sphere()) / (evidence + _USUAL_EVIDENCE)
        shrinkage = _ENOUGH_EVIDENCE / (_ENOUGH_EVIDENCE + evidence)
        return cls(seen, (1 - shrinkage) * seen + shrinkage * np.trace(cepstra().T @ seen @ cepstra()) * _sphere())

    def projection(self) -> np.ndarray:
        """Whitens what is feared, and puts takes a distance of about 1 from their templates."""
        whitening = cepstra() @ np.linalg.inv(np.linalg.cholesky(cepstra().T @ self.feared @ cepstra())).T
        return (whitening / np.sqrt(np.sum(whitening * (self.seen @ whitening)))).astype(np.float32)
