"""One template from several tokens. A token is the descriptions of one saying of a word."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.background import load_background
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.search.dtw import dtw, mermelstein_dtw

_CANDIDATES = 5
"""Tokens tried as the medoid, so that many takes of one word cost no all-pairs work."""
_ROUNDS = 3
_BREVITY, _SHORT = 0.85, 10
"""A template is shorter than its tokens, unless they have few frames: a path can slow down at will, but at most double
its pace."""
_MOST_TRUST, _ENOUGH_EVIDENCE = 0.5, 700
"""Takes from one sitting vary less than use will, so they never count for more than the usual scatter. They count
for half of that at this many frames."""

Combine = Callable[[Sequence[np.ndarray], np.ndarray], np.ndarray]
"""From tokens and a projection, a template."""


def medoid(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """The token most like the others, among those of the most usual length."""
    usual = _usual_length(tokens)
    near = sorted(tokens, key=lambda token: abs(len(token) - usual))[:_CANDIDATES]
    frames, totals = [token @ projection for token in near], np.zeros(len(near))
    for i in range(len(near)):
        for j in range(i):
            totals[[i, j]] += dtw(frames[i], frames[j]).distance
    return near[totals.argmin()]


def dba(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """Start from the medoid; align all tokens to it and average them, a few times over."""
    usual = _usual_length(tokens)
    template = stretched(medoid(tokens, projection), max(round(_BREVITY * usual), min(usual, _SHORT)))
    for _ in range(_ROUNDS if len(tokens) > 1 else 1):
        template = np.mean([_align(token, template, projection)[0] for token in tokens], axis=0)
    return template


def mermelstein(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """The paper's composite: each token in turn is averaged with the composite so far, along the lined-up warp."""
    template = tokens[0]
    for count, token in enumerate(tokens[1:], 1):
        warp = mermelstein_dtw(template @ projection, token @ projection)
        old, new = (np.concatenate([run, np.zeros_like(run[:1])]) for run in (template, token))
        template = (count * old[warp.a] + new[warp.b]) / (count + 1)
    return template


def stretched(token: np.ndarray, length: int) -> np.ndarray:
    return token[np.linspace(0, len(token) - 1, length).round().astype(int)]


class Composite(NamedTuple):
    """A template, and how its tokens lie about it."""

    frames: np.ndarray
    parts: np.ndarray
    """(token, frame, DESCRIPTION): each token on the template's timescale."""
    errors: np.ndarray
    """(step, DESCRIPTION): the tokens less the template, along their warps."""

    @classmethod
    def of(cls, tokens: Sequence[np.ndarray], projection: np.ndarray, combine: Combine = dba) -> "Composite":
        frames = combine(tokens, projection)
        parts, errors = zip(*(_align(token, frames, projection) for token in tokens), strict=True)
        return cls(frames, np.array(parts), np.concatenate(errors))

    @classmethod
    def outline(cls, tokens: Sequence[np.ndarray], length: int) -> "Composite":
        """A template of only `length` frames, from tokens cut evenly."""
        samples = np.array(
            [token[(np.arange(0.5, 3 * length) * len(token) / (3 * length)).astype(int)] for token in tokens]
        )
        samples = samples.reshape(len(tokens), length, 3, *samples.shape[2:])
        frames = samples.mean(axis=(0, 2))
        return cls(frames, samples.mean(axis=2), (samples - frames[:, None]).reshape(-1, frames.shape[1]))

    def without(self, token: int) -> np.ndarray:
        """The template with one token subtracted, which is how Mermelstein leaves one out."""
        return (self.parts.sum(axis=0) - self.parts[token]) / (len(self.parts) - 1)

    def stddevs(self, projection: np.ndarray) -> np.ndarray:
        """For each frame, the RMS distance of the tokens from it, drawn towards the usual 1 when they are few."""
        squares = (((self.parts - self.frames) @ projection) ** 2).sum(axis=2)
        return np.sqrt((squares.sum(axis=0) + 3) / (len(self.parts) + 2))


def wccn(composites: Iterable[Composite]) -> np.ndarray:
    """The projection in which this speaker's takes lie about 1 from their templates, alike in every direction."""
    axes, squares, evidence = load_background().projection, np.zeros((FEATURE_SIZE, FEATURE_SIZE)), 0
    for composite in composites:
        if (count := len(composite.parts)) > 1:
            errors = composite.errors @ axes
            squares += errors.T @ errors
            evidence += len(errors) * (count - 1) // count
    weight = _MOST_TRUST / (evidence + _ENOUGH_EVIDENCE)
    scatter = weight * FEATURE_SIZE * squares + (1 - weight * evidence) * np.eye(FEATURE_SIZE)
    return (axes @ np.linalg.inv(np.linalg.cholesky(scatter)).T).astype(np.float32)


def _usual_length(tokens: Sequence[np.ndarray]) -> int:
    lengths = sorted(map(len, tokens))
    return max(2, round((lengths[len(lengths) // 2] + lengths[(len(lengths) - 1) // 2]) / 2))


def _align(token: np.ndarray, template: np.ndarray, projection: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The token on the template's timescale, and its differences from the template along the path."""
    warp = dtw(token @ projection, template @ projection)
    counts, frames = np.bincount(warp.b), token[warp.a]
    part = np.add.reduceat(frames, np.cumsum(counts) - counts) / counts.astype(np.float32)[:, None]
    return part, frames - template[warp.b]
