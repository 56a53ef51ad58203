"""The elastic-template detector, a DP search for places where the input is locally like a template all along it.

The *local fit* of a path is an exponentially weighted mean of the similarities along it. A path is *broken* as soon as
its fit falls to the threshold, and a *candidate* is an unbroken path that reaches the end of its template.
"""

from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames, batch_of, score
from recognizer.kernels.jit import inlined, kernel

NO_CANDIDATE = -1
BROKEN: Any = np.float32(-np.inf)


class Elasticity(NamedTuple):
    """The detector's settings. Similarities and fits lie between 0 and 1."""

    smoothing: float
    """The paper's gamma: the weight of the newest similarity in the local fit."""
    attenuation: float
    """The paper's k: the factor on a similarity that is reached by a step off the diagonal."""
    threshold: float
    """The local fit at which a path is broken."""


class Keywords(NamedTuple):
    """The templates to detect. Keyword `k` has the cells from `edges[k]` up to `edges[k + 1]`."""

    firsts: np.ndarray
    """The index of each keyword's first frame among the reference frames."""
    edges: np.ndarray
    widths: np.ndarray
    """For each cell, the paper's delta: the distance at which the similarity has fallen to a half."""


class Paths(NamedTuple):
    """One column of the DP, which is updated in place."""

    fits: np.ndarray
    """For each cell, the local fit of the best unbroken path, or `BROKEN`."""
    reaches: np.ndarray
    """For each keyword, the number of cells up to and including the last unbroken one."""


class Spotter:
    """Runs the detector on one stream. `reference_count` is the number of reference frames. It is not thread-safe."""

    def __init__(self, keywords: Keywords, elasticity: Elasticity, reference_count: int) -> None:
        self.paths = Paths(np.full(len(keywords.widths), BROKEN), np.zeros(len(keywords.firsts), np.int64))
        self._arguments = keywords, elasticity, self.paths, Distances.for_frames(reference_count)

    def restart(self) -> None:
        """Break every path."""
        self.paths.fits[:] = BROKEN
        self.paths.reaches[:] = 0

    def seek(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, int]:
        """Consume (n_frames, n_features) `frames` until a candidate ends.

        Return the number consumed, and the candidate's keyword or `NO_CANDIDATE`.
        """
        return _advance(*self._arguments, references, frames, True)

    def follow(self, references: ReferenceFrames, frames: np.ndarray) -> None:
        """Consume all the frames, ignoring any candidates that end in them."""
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
    for j in range(len(frames)):
        batch, row = batch_of(distances, frames, j)
        best, candidate = BROKEN, NO_CANDIDATE
        for keyword in range(len(keywords.firsts)):
            fit = _extend(keywords, keyword, elasticity, paths, distances, references, batch, row)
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
    """Advance one keyword's paths by a frame, in place, and return the fit at its last cell."""
    cells = slice(keywords.edges[keyword], keywords.edges[keyword + 1])
    fits, widths = paths.fits[cells], keywords.widths[cells]
    first = keywords.firsts[keyword]
    smoothing, attenuation, threshold = elasticity
    diagonal = below = BROKEN
    reach = 0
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
