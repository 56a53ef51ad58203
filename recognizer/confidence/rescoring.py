"""DTW of a hypothesis against its template and its nearest competitors.

Everything is measured afresh from the feature buffer, so the result is the same whichever matcher proposed the word.
"""

from typing import NamedTuple

import numpy as np

from recognizer.confidence.template_index import SEGMENTS, TemplateIndex, fill_segment_means
from recognizer.confidence.word_features import (
    FAR,
    WORD_FEATURES,
    measure_distances,
    measure_pitch,
    measure_residuals,
    measure_vectors,
)
from recognizer.frontend.layout import FEATURE_SIZE, SPECTRAL_FEATURES
from recognizer.kernels.distances import Distances, ReferenceFrames, background, batch_of, score
from recognizer.kernels.jit import bound, inlined, kernel
from recognizer.kernels.reductions import argmax
from recognizer.kernels.simd import LANES, least, load, minimum, multiply_add, splat, total
from recognizer.search.dtw import dtw_path
from recognizer.templating.model import FIRST_TEMPLATE_FRAME

_COMPETITORS = 5
"""How many other templates are aligned in full. They are shortlisted by their segment means."""
_LONGEST_PREFIX = 0.7
"""The most of a template that counts as only its beginning."""


class _Workspace(NamedTuple):
    """The scratch arrays whose size does not depend on a word's length. Kernels cannot allocate."""

    distances: Distances
    spectral_distances: Distances
    segment_means: np.ndarray
    shortlist_distances: np.ndarray
    log_distances: np.ndarray
    record: np.ndarray


class DtwRescorer:
    """Realigns a hypothesis by DTW to its template and the five nearest competitors, and measures the fit.

    Not thread-safe: make one for each stream.
    """

    def __init__(self, index: TemplateIndex) -> None:
        self._index = index
        self._workspace = _Workspace(
            distances=Distances.for_frames(index.references.size),
            spectral_distances=Distances.for_frames(index.spectral_references.size),
            segment_means=np.empty(SEGMENTS * FEATURE_SIZE, np.float32),
            shortlist_distances=np.empty(_COMPETITORS + 1, np.float32),
            log_distances=np.empty(_COMPETITORS + 1),
            record=np.zeros(1, WORD_FEATURES),
        )
        self._vector = self._workspace.record.view("f4")
        self._rescore = bound(_rescore, index, self._workspace)

    def rescore(
        self, template: int, cohort: np.ndarray, features: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, list[int]]:
        """Return the `WORD_FEATURES` as a vector, and the nearest competitors among the templates of `cohort`.

        `features` (n, FEATURE_SIZE) and `vectors` (n, VECTOR_SIZE) are the word's frames. The nearest comes first.
        """
        chosen, count, longest = np.array([template] * (_COMPETITORS + 1)), len(features), self._index.longest
        tables = np.empty((len(chosen), count, longest), np.float32)
        floors = np.empty((4, count), np.float32)
        totals = np.empty((count + 1, longest + 1))
        path = np.empty((2, count + longest), np.int64)
        sums = np.empty((count + longest, FEATURE_SIZE), np.float32)
        self._vector[:] = self._index.template_features[template]
        self._rescore(cohort, features, vectors, chosen, tables, floors, totals, path, sums)
        ranked = sorted(zip(self._workspace.log_distances.tolist(), chosen.tolist(), strict=True))
        return self._vector.copy(), [other for _, other in ranked if other != template]


@kernel
def _rescore(
    index: TemplateIndex,
    work: _Workspace,
    cohort: np.ndarray,
    features: np.ndarray,
    vectors: np.ndarray,
    chosen: np.ndarray,
    tables: np.ndarray,
    floors: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`chosen` comes filled with the word's template, and the arrays after it are scratch."""
    record, offsets, spectra = work.record[0], index.offsets, features[:, :SPECTRAL_FEATURES]
    _shortlist(index.segment_means, cohort, features, work.segment_means, work.shortlist_distances, chosen)
    _tabulate(index.references, work.distances, offsets, chosen, features, tables, floors[:2])
    _tabulate(index.spectral_references, work.spectral_distances, offsets, chosen[:0], spectra, tables, floors[2:])
    first, log_prefix_distance = _align(offsets, chosen, tables, totals, path, work.log_distances)
    record.log_prefix_ratio = min(max(work.log_distances[0] - log_prefix_distance, -np.log(FAR)), np.log(FAR))
    for distance in work.log_distances[1:]:
        record.log_cohort_ratio += min(distance - work.log_distances[0], np.log(FAR)) / _COMPETITORS
    steps, own = path[:, first:], slice(offsets[chosen[0]], offsets[chosen[0] + 1])
    measure_distances(record, steps, tables[0], floors[:2])
    measure_residuals(record, steps, features, index.features[own], floors[2:], sums)
    measure_vectors(record, steps, vectors, index.vectors[own], index.speaker_embedding)
    measure_pitch(record, steps, vectors, index.vectors[own])


@inlined
def _shortlist(
    template_means: np.ndarray,
    cohort: np.ndarray,
    features: np.ndarray,
    means: np.ndarray,
    distances: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Put the templates of `cohort` whose segment means are nearest into `chosen`, after its first."""
    fill_segment_means(features, means)
    distances[:] = np.inf
    for template in cohort:
        squares = splat(0)
        for k in range(0, len(means), LANES):
            difference = multiply_add(load(means, k), splat(-1), load(template_means[template], k))
            squares = multiply_add(difference, difference, squares)
        furthest = 1 + argmax(distances[1:])
        if total(squares) < distances[furthest]:
            distances[furthest], chosen[furthest] = total(squares), template


@inlined
def _tabulate(
    references: ReferenceFrames,
    distances: Distances,
    offsets: np.ndarray,
    chosen: np.ndarray,
    features: np.ndarray,
    tables: np.ndarray,
    floors: np.ndarray,
) -> None:
    """Fill `tables` with each frame's distances to the chosen templates' frames.

    The two rows of `floors` get its least distance to the background, and to the codebook of general speech.
    """
    for j in range(len(features)):
        batch, row = batch_of(distances, features, j)
        floors[0, j], nearest = background(references, distances, batch, row), splat(np.inf)
        for k in range(0, FIRST_TEMPLATE_FRAME, LANES):
            nearest = minimum(nearest, load(distances.table[row], k))
        floors[1, j] = least(nearest)
        for number, template in enumerate(chosen):
            first, length = FIRST_TEMPLATE_FRAME + offsets[template], offsets[template + 1] - offsets[template]
            score(references, distances, batch, first, length)
            source, target = distances.table[row, first:], tables[number, j]
            for i in range(length):
                target[i] = source[i]


@inlined
def _align(
    offsets: np.ndarray,
    chosen: np.ndarray,
    tables: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
    log_distances: np.ndarray,
) -> tuple[int, float]:
    """Run DTW against each chosen template, the word's own last so that its path is left in `path`.

    Fill in `log_distances`, and return where that path begins, and the least log distance to a prefix of any of them.
    """
    count, first, prefix = tables.shape[1], 0, np.inf
    totals[0], totals[:, 0], log_distances[:] = np.inf, np.inf, np.inf
    for number in range(len(chosen) - 1, -1, -1):
        if number == 0 or chosen[number] != chosen[0]:
            length = offsets[chosen[number] + 1] - offsets[chosen[number]]
            first = dtw_path(tables[number, :, :length], totals, path)
            log_distances[number] = np.log(totals[count, length] / (count + length))
            for frames in range(1, int(_LONGEST_PREFIX * length) + 1):
                prefix = min(prefix, totals[count, frames] / (count + frames))
    return first, np.log(prefix)
