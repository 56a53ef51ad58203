"""The elastic-template detector: where the input is locally similar to a template throughout its length.

The *local fit* of a path is an exponentially weighted mean of the similarities along it. A path is *broken* as soon as
its fit falls to the threshold, and a *candidate* is an unbroken path that reaches the end of its template.
"""

from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.distances import BATCH, Distances, ReferenceFrames, begin_batch, score
from recognizer.kernels.jit import inlined, kernel

NO_CANDIDATE = -1
BROKEN: Any = np.float32(-np.inf)


class Elasticity(NamedTuple):
    smoothing: float
    """The paper's gamma: the weight of the newest similarity in the local fit."""
    attenuation: float
    """Its k: what is left of a similarity that was reached by distorting time."""
    threshold: float


class Keywords(NamedTuple):
    """The templates to detect. Keyword `k` has the cells `edges[k]` to `edges[k + 1]`."""

    firsts: np.ndarray
    """Each keyword's first frame in the bank."""
    edges: np.ndarray
    widths: np.ndarray
    """By cell, the paper's delta: the distance at which similarity has fallen to a half."""


class Paths(NamedTuple):
    fits: np.ndarray
    """By cell, the local fit of the best unbroken path, or `BROKEN`. This is the paper's one array a template."""
    reaches: np.ndarray
    """By keyword, how many cells lie before the point beyond which all are broken."""


class Spotter:
    """One stream's paths through keywords that lie in a bank of `reference_count`."""

    def __init__(self, keywords: Keywords, elasticity: Elasticity, reference_count: int) -> None:
        self.paths = Paths(np.full(len(keywords.widths), BROKEN), np.zeros(len(keywords.firsts), np.int64))
        self._arguments = keywords, elasticity, self.paths, Distances.for_frames(reference_count)

    def restart(self) -> None:
        """Break every path."""
        self.paths.fits[:], self.paths.reaches[:] = BROKEN, 0

    def seek(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, int]:
        """Take frames until a candidate ends. Return how many, and its keyword or `NO_CANDIDATE`."""
        return _advance(*self._arguments, references, frames, True)

    def follow(self, references: ReferenceFrames, frames: np.ndarray) -> None:
        """Take all the frames, whatever ends in them."""
        _advance(*self._arguments, references, frames, False)


@kernel
def _advance(
    keywords: Keywords,
    elasticity: Elasticity,
    paths: Paths,
    distances: Distances,
    references: ReferenceFrames,
    frames: np.ndarray,
    seeking: bool,
) -> tuple[int, int]:
    batch = frames
    for j in range(len(frames)):
        if j % BATCH == 0:
            batch = frames[j : j + BATCH]
            begin_batch(distances, batch)
        best, candidate = BROKEN, NO_CANDIDATE
        for keyword in range(len(keywords.firsts)):
            fit = _extend(keywords, keyword, elasticity, paths, distances, references, batch, j % BATCH)
            if fit > best:
                best, candidate = fit, keyword
        if seeking and candidate != NO_CANDIDATE:
            return j + 1, candidate
    return len(frames), NO_CANDIDATE


@inlined
def _extend(
    keywords: Keywords,
    keyword: int,
    elasticity: Elasticity,
    paths: Paths,
    distances: Distances,
    references: ReferenceFrames,
    batch: np.ndarray,
    row: int,
) -> float:
    """Move one keyword's paths on by a frame, in place, and return the fit at its last cell."""
    cells = slice(keywords.edges[keyword], keywords.edges[keyword + 1])
    fits, widths, first = paths.fits[cells], keywords.widths[cells], keywords.firsts[keyword]
    smoothing, attenuation, threshold = elasticity
    diagonal, below, reach = BROKEN, BROKEN, 0
    for i in range(len(fits)):
        if i > paths.reaches[keyword] and below == BROKEN:
            break
        distorted, fit = max(fits[i], below), BROKEN
        if i == 0 or max(diagonal, distorted) > BROKEN:
            score(references, distances, batch, first + i, 1)
            fit = similarity = 1 / (1 + (distances.table[row, first + i] / widths[i]) ** 2)
            if i > 0:
                fit = max(
                    (1 - smoothing) * diagonal + smoothing * similarity,
                    (1 - smoothing) * distorted + smoothing * attenuation * similarity,
                )
        diagonal = fits[i]
        fits[i] = below = fit if fit > threshold else BROKEN
        if below > BROKEN:
            reach = i + 1
    paths.reaches[keyword] = reach
    return fits[-1]
