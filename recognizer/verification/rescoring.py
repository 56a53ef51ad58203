"""How well a stretch of the tape fits the template that a matcher proposes for it.

It is all measured afresh from the tape, so it is the same whichever matcher proposed the word.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import DISTORTION, FEATURE_SIZE, SPEAKER_EMBEDDING, SPECTRAL_FEATURES, SPEECH_PROB
from recognizer.kernels.distances import BATCH, Distances, ReferenceFrames, background, begin_batch, score
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import place_of_largest
from recognizer.kernels.simd import LANES, least, load, minimum, multiply_add, splat, total
from recognizer.search.dtw import dtw_path
from recognizer.templating.model import BACKGROUND_FRAMES, FIRST_TEMPLATE_FRAME, TemplateModel
from recognizer.verification.word_features import (
    FAR,
    WORD_FEATURES,
    of_descriptions,
    of_differences,
    of_distances,
    of_pitch,
)

_RIVALS = 5
"""The other templates that are compared in full. Their sketches choose them."""
_PARTS = 4


class TemplateIndex(NamedTuple):
    """What a word is compared with. It never changes, so streams share it."""

    bank: ReferenceFrames
    timbres: ReferenceFrames
    """The spectral features of its head."""
    frames: np.ndarray
    sounds: np.ndarray
    spreads: np.ndarray
    offsets: np.ndarray
    sketches: np.ndarray
    """By template, the mean features of each of its `_PARTS`."""
    voice: np.ndarray
    known: np.ndarray
    """By template, the evidence that needs no input."""
    longest: int

    @classmethod
    def of(cls, model: TemplateModel) -> "TemplateIndex":
        templates = model.templates
        sketches, voice, known = model.cached("exhibits", Path(__file__).parent, lambda: _prepared(model))
        banks = (
            model.references,
            ReferenceFrames.of(model.frames[:BACKGROUND_FRAMES, :SPECTRAL_FEATURES], BACKGROUND_FRAMES),
        )
        by_frame = model.frames[FIRST_TEMPLATE_FRAME:], templates.vectors, templates.stddevs.astype(np.float32)
        longest = int(np.diff(templates.offsets).max())
        return cls(*banks, *by_frame, templates.offsets, sketches, voice, known[:, None].view("f4"), longest)


def _prepared(model: TemplateModel) -> list[np.ndarray]:
    templates = model.templates
    edges, lengths, sounds = templates.offsets, np.diff(templates.offsets), templates.vectors
    voices, voice = np.add.reduceat(sounds[:, SPEAKER_EMBEDDING], edges[:-1]), sounds[:, SPEAKER_EMBEDDING].sum(axis=0)
    known = np.zeros(len(lengths), WORD_FEATURES)
    known["log_template_frames"], known["inv_token_count"] = np.log(lengths), 1 / templates.counts
    known["inv_word_token_count"] = 1 / np.bincount(templates.labels + 1, templates.counts)[templates.labels + 1]
    known["log_background_frames"] = np.log(
        min(len(sounds), model.references.background_blocks * LANES - FIRST_TEMPLATE_FRAME)
    )
    known["profile_stddev"] = templates.stddevs.mean()
    known["enrollment_speaker_consistency"] = np.mean(
        voices @ voice / (np.linalg.norm(voices, axis=1) * np.linalg.norm(voice) + 1e-6)
    )
    by_frame = templates.stddevs, templates.background_distances, sounds[:, SPEECH_PROB], sounds[:, DISTORTION]
    for name, values in zip(
        ("template_stddev", "template_background_distance", "template_speech", "template_distortion"),
        by_frame,
        strict=True,
    ):
        known[name] = np.add.reduceat(values, edges[:-1]) / lengths
    sketches = np.empty((len(lengths), _PARTS * FEATURE_SIZE), np.float32)
    for sketch, frames in zip(sketches, np.split(model.frames[FIRST_TEMPLATE_FRAME:], edges[1:-1]), strict=True):
        _sketch(frames, sketch)
    return [sketches, voice, known]


class _Workspace(NamedTuple):
    """The working space that does not depend on a word's length."""

    distances: Distances
    timbres: Distances
    sketch: np.ndarray
    nearness: np.ndarray
    record: np.ndarray


class DtwRescorer:
    """One stream's."""

    def __init__(self, exhibits: TemplateIndex) -> None:
        tables = (Distances.for_frames(len(bank.blocks) * LANES) for bank in (exhibits.bank, exhibits.timbres))
        sketch, nearness = np.empty(_PARTS * FEATURE_SIZE, np.float32), np.empty(_RIVALS + 1, np.float32)
        self._exhibits, self._desk = (
            exhibits,
            _Workspace(next(tables), next(tables), sketch, nearness, np.zeros(1, WORD_FEATURES)),
        )
        self._vector = self._desk.record.view("f4")

    def evidence(
        self, template: int, rivals: np.ndarray, features: np.ndarray, heard: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `WORD_FEATURES` for a word's features and descriptions, as a vector, and the nearest of the `rivals`."""
        chosen, count, longest = np.array([template] * (_RIVALS + 1)), len(features), self._exhibits.longest
        tables, floors = np.empty((len(chosen), count, longest), np.float32), np.empty((4, count), np.float32)
        totals, path = np.empty((count + 1, longest + 1)), np.empty((2, count + longest), np.int64)
        sums = np.empty((count + longest, FEATURE_SIZE), np.float32)
        self._vector[:] = self._exhibits.known[template]
        _examine(self._exhibits, self._desk, rivals, features, heard, chosen, tables, floors, totals, path, sums)
        return self._vector.copy(), chosen[1:]


@kernel
def _examine(
    exhibits: TemplateIndex,
    desk: _Workspace,
    rivals: np.ndarray,
    features: np.ndarray,
    heard: np.ndarray,
    chosen: np.ndarray,
    tables: np.ndarray,
    floors: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The first of `chosen` is the word's template. The arrays after it are working space."""
    evidence, edges = desk.record[0], exhibits.offsets
    _choose(exhibits.sketches, rivals, features, desk.sketch, desk.nearness, chosen)
    _tabulate(exhibits.bank, desk.distances, edges, chosen, features, tables, floors[:2])
    _tabulate(exhibits.timbres, desk.timbres, edges, chosen[:0], features[:, :SPECTRAL_FEATURES], tables, floors[2:])
    first, evidence.log_competitor_ratio = _warp(edges, chosen, tables, totals, path)
    steps, cells = path[:, first:], slice(edges[chosen[0]], edges[chosen[0] + 1])
    of_distances(evidence, steps, tables[0], floors[:2], exhibits.spreads[cells])
    of_differences(evidence, steps, features, exhibits.frames[cells], floors[2:], sums)
    of_descriptions(evidence, steps, heard, exhibits.sounds[cells], exhibits.voice)
    of_pitch(evidence, steps, heard, exhibits.sounds[cells])


@kernel
def _sketch(frames: np.ndarray, sketch: np.ndarray) -> None:
    sketch[:] = 0
    for part in range(_PARTS):
        first = part * len(frames) // _PARTS
        end = max(first + 1, (part + 1) * len(frames) // _PARTS)
        for j in range(first, end):
            for k in range(FEATURE_SIZE):
                sketch[part * FEATURE_SIZE + k] += frames[j, k] / np.float32(end - first)


@inlined
def _choose(
    sketches: np.ndarray,
    rivals: np.ndarray,
    features: np.ndarray,
    sketch: np.ndarray,
    nearness: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Put the nearest rivals in `chosen`, after its first."""
    _sketch(features, sketch)
    nearness[:] = np.inf
    for rival in rivals:
        squares = splat(0)
        for k in range(0, len(sketch), LANES):
            difference = multiply_add(load(sketch, k), splat(-1), load(sketches[rival], k))
            squares = multiply_add(difference, difference, squares)
        furthest = 1 + place_of_largest(nearness[1:])
        if total(squares) < nearness[furthest]:
            nearness[furthest], chosen[furthest] = total(squares), rival


@inlined
def _tabulate(
    bank: ReferenceFrames,
    distances: Distances,
    edges: np.ndarray,
    chosen: np.ndarray,
    features: np.ndarray,
    tables: np.ndarray,
    floors: np.ndarray,
) -> None:
    """Each frame's distances to the chosen templates, and its least to the background and to general speech."""
    batch = features
    for j in range(len(features)):
        row = j % BATCH
        if row == 0:
            batch = features[j : j + BATCH]
            begin_batch(distances, batch)
        floors[0, j], nearest = background(bank, distances, batch, row), splat(np.inf)
        for k in range(0, FIRST_TEMPLATE_FRAME, LANES):
            nearest = minimum(nearest, load(distances.table[row], k))
        floors[1, j] = least(nearest)
        for number, template in enumerate(chosen):
            first, length = FIRST_TEMPLATE_FRAME + edges[template], edges[template + 1] - edges[template]
            score(bank, distances, batch, first, length)
            for i in range(length):
                tables[number, j, i] = distances.table[row, first + i]


@inlined
def _warp(
    edges: np.ndarray, chosen: np.ndarray, tables: np.ndarray, totals: np.ndarray, path: np.ndarray
) -> tuple[int, float]:
    """Warp to each chosen template, and last to the word's own. Return where that path begins, and the `rival`."""
    count, rival, own, first = tables.shape[1], np.inf, np.inf, 0
    totals[0], totals[:, 0] = np.inf, np.inf
    for number in range(len(chosen) - 1, -1, -1):
        if number == 0 or chosen[number] != chosen[0]:
            length = edges[chosen[number] + 1] - edges[chosen[number]]
            first = dtw_path(tables[number, :, :length], totals, path)
            rival, own = min(rival, own), totals[count, length] / (count + length)
    return first, np.log(min(rival / own, FAR))
