"""Averaging several tokens of a word into one template, and fitting the speaker's projection to what is left over.

Tokens and templates are (n_frames, VECTOR_SIZE) frame vectors. They are aligned in the space of a `projection`, which
is (VECTOR_SIZE, FEATURE_SIZE).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.background import load_background
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.search.dtw import dtw, mermelstein_dtw


@dataclass(frozen=True)
class CompositeConfig:
    """The settings of averaging and of the speaker's projection."""

    medoid_candidates: int = 5
    """Only this many tokens are tried as the medoid, which avoids aligning all pairs of many takes."""
    iterations: int = 3
    length_ratio: float = 0.85
    """A template is this much shorter than its tokens, since a path can slow down at will but at most double its
    pace."""
    min_frames: int = 10
    """A template is not shortened to fewer frames than this."""
    max_speaker_weight: float = 0.5
    """The largest weight of the speaker's own covariance against the background's. Takes from one session vary less
    than later use will."""
    prior_frames: int = 700
    """The number of frames at which the speaker's covariance gets half of that weight."""


_CONFIG = CompositeConfig()

Combine = Callable[[Sequence[np.ndarray], np.ndarray], np.ndarray]
"""A way of making a template from tokens and a projection: `medoid`, `dba` or `mermelstein`."""


def medoid(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """Return the token with the least total DTW distance to the others, among those nearest to the median length."""
    median = _median_length(tokens)
    candidates = sorted(tokens, key=lambda token: abs(len(token) - median))[: _CONFIG.medoid_candidates]
    frames = [token @ projection for token in candidates]
    totals = np.zeros(len(candidates))
    for i in range(len(candidates)):
        for j in range(i):
            totals[[i, j]] += dtw(frames[i], frames[j]).distance
    return candidates[totals.argmin()]


def dba(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """Average tokens by DTW barycentre averaging (DBA): start from the medoid, then align and average in turn."""
    median = _median_length(tokens)
    length = max(round(_CONFIG.length_ratio * median), min(median, _CONFIG.min_frames))
    template = stretched(medoid(tokens, projection), length)
    for _ in range(_CONFIG.iterations if len(tokens) > 1 else 1):
        template = np.mean([_align(token, template, projection)[0] for token in tokens], axis=0)
    return template


def mermelstein(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """Make Mermelstein's composite, in which each token in turn is aligned and averaged with the composite so far."""
    template = tokens[0]
    for count, token in enumerate(tokens[1:], 1):
        alignment = mermelstein_dtw(template @ projection, token @ projection)
        old, new = (np.concatenate([run, np.zeros_like(run[:1])]) for run in (template, token))
        template = (count * old[alignment.a] + new[alignment.b]) / (count + 1)
    return template


def stretched(token: np.ndarray, length: int) -> np.ndarray:
    """Resample a token to `length` frames, by repeating or dropping frames evenly."""
    return token[np.linspace(0, len(token) - 1, length).round().astype(int)]


class Composite(NamedTuple):
    """A template, together with the tokens that it was averaged from."""

    frames: np.ndarray
    """The (n_frames, VECTOR_SIZE) template."""
    parts: np.ndarray
    """(n_tokens, n_frames, VECTOR_SIZE): each token, warped to the template's time axis."""
    residuals: np.ndarray
    """(n_steps, VECTOR_SIZE): the tokens minus the template, at every step of their DTW paths."""

    @classmethod
    def of(cls, tokens: Sequence[np.ndarray], projection: np.ndarray, combine: Combine = dba) -> "Composite":
        """Make a template with `combine`, and align each token to it."""
        frames = combine(tokens, projection)
        parts, residuals = zip(*(_align(token, frames, projection) for token in tokens), strict=True)
        return cls(frames, np.array(parts), np.concatenate(residuals))

    @classmethod
    def outline(cls, tokens: Sequence[np.ndarray], length: int) -> "Composite":
        """Make a coarse template of `length` frames by uniform segmentation, with no DTW."""
        points = np.arange(0.5, 3 * length)
        samples = np.array([token[(points * len(token) / (3 * length)).astype(int)] for token in tokens])
        samples = samples.reshape(len(tokens), length, 3, *samples.shape[2:])
        frames = samples.mean(axis=(0, 2))
        return cls(frames, samples.mean(axis=2), (samples - frames[:, None]).reshape(-1, frames.shape[1]))

    def without(self, token: int) -> np.ndarray:
        """Return the leave-one-out template, by subtracting token number `token` as Mermelstein does."""
        return (self.parts.sum(axis=0) - self.parts[token]) / (len(self.parts) - 1)

    def stddevs(self, projection: np.ndarray) -> np.ndarray:
        """Return the tokens' RMS distance from each template frame, shrunk towards the prior of 1 when they are few."""
        squares = (((self.parts - self.frames) @ projection) ** 2).sum(axis=2)
        return np.sqrt((squares.sum(axis=0) + 3) / (len(self.parts) + 2))


def wccn(composites: Iterable[Composite]) -> np.ndarray:
    """Return the speaker's projection, by within-class covariance normalization (WCCN) of the background's LDA.

    Under it the speaker's tokens lie about 1 from their templates, equally in every direction. Their covariance is
    shrunk towards the background's, which is all that is used if there are no composites.
    """
    lda = load_background().projection
    squares = np.zeros((FEATURE_SIZE, FEATURE_SIZE))
    degrees_of_freedom = 0
    for composite in composites:
        if (count := len(composite.parts)) > 1:
            residuals = composite.residuals @ lda
            squares += residuals.T @ residuals
            degrees_of_freedom += len(residuals) * (count - 1) // count
    weight = _CONFIG.max_speaker_weight / (degrees_of_freedom + _CONFIG.prior_frames)
    covariance = weight * FEATURE_SIZE * squares + (1 - weight * degrees_of_freedom) * np.eye(FEATURE_SIZE)
    return (lda @ np.linalg.inv(np.linalg.cholesky(covariance)).T).astype(np.float32)


def _median_length(tokens: Sequence[np.ndarray]) -> int:
    lengths = sorted(map(len, tokens))
    return max(2, round((lengths[len(lengths) // 2] + lengths[(len(lengths) - 1) // 2]) / 2))


def _align(token: np.ndarray, template: np.ndarray, projection: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the token warped to the template's time axis, and its residuals along the DTW path."""
    alignment = dtw(token @ projection, template @ projection)
    counts, frames = np.bincount(alignment.b), token[alignment.a]
    part = np.add.reduceat(frames, np.cumsum(counts) - counts) / counts.astype(np.float32)[:, None]
    return part, frames - template[alignment.b]
