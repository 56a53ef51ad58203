"""How well a stretch of the tape fits the template that a matcher proposes for it.

It is all measured afresh from the tape, so it is the same whichever matcher proposed the word.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import CEPSTRA, COLOUR, DAMAGE, DIMENSIONS, LEARNT, LEVEL, PITCH, SPEECH, VOICE
from recognizer.kernels.distances import BATCH, Bank, Distances, background, begin_batch, score
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.lanes import LANES, least, load, minimum, multiply_add, splat, total
from recognizer.kernels.reductions import largest, mean, place_of_largest
from recognizer.training.model import FIRST_TEMPLATE_FRAME, Model
from recognizer.training.warp import free_path

EVIDENCE = np.dtype(
    [
        (name, "f4")
        for name in (
            # Of the template and the profile; `_prepared` explains them.
            *("length", "novelty", "word_novelty", "richness", "spread", "usual_spread", "rarity"),
            *("template_speech", "template_damage", "steadiness"),
            "tempo",  # the logarithm of the word's length over the template's
            "bending",  # the share of the warp's steps that are off the diagonal
            "distance",  # in the search's features, along the warp
            "scaled",  # the same over each frame's spread
            "excess",  # the same above the background
            "general",  # the distance to general speech
            "worst",  # the greatest distance over 120 ms
            "worst_excess",
            "worst_general",  # the most by which general speech fits 120 ms better
            "peak",  # the greatest distance over 40 ms
            "opening",  # the distance over the first 100 ms
            "closing",
            "rival",  # the logarithm of the distance to the nearest other word that could stand here, over the word's
            "sound",  # the cosine between the network's sounds, along the warp
            "loud_sound",  # the same where the word is loud
            "cepstra",  # the distance between restored cepstra
            "colour",  # the same for those that were heard
            "tint",  # the part of that which is the same throughout, as a microphone's is
            "contour",  # how differently the level rises and falls
            "pitch",  # the cosine between the pitches, along the warp
            "melody",  # the same once the word is transposed to fit best
            "voicing",  # how much pitch there is to go by
            "gain",  # how much louder it is than the template
            "voice",  # the cosine between this voice and the profile's
            "word_voice",  # the same for the template's
            "clarity",  # the length of the mean voice
            "speech",
            "unspoken",  # the share of the template's speech that the word lacks
            "damage",
        )
    ]
)
_RIVALS = 5
"""The other templates that are compared in full. Their sketches choose them."""
_PARTS = 4
_STRETCH = 6
_FAR = 3.0


class Exhibits(NamedTuple):
    """What a word is compared with. It never changes, so streams share it."""

    bank: Bank
    sounds: np.ndarray
    spreads: np.ndarray
    edges: np.ndarray
    sketches: np.ndarray
    """By template, the mean features of each of its `_PARTS`."""
    voice: np.ndarray
    known: np.ndarray
    """By template, the evidence that needs no input."""

    @classmethod
    def of(cls, model: Model) -> "Exhibits":
        templates = model.templates
        sketches, voice, known = model.cached("exhibits", Path(__file__), lambda: _prepared(model))
        spreads = templates.spreads.astype(np.float32)
        return cls(model.bank, templates.sounds, spreads, templates.edges, sketches, voice, known[:, None].view("f4"))


def _prepared(model: Model) -> list[np.ndarray]:
    templates = model.templates
    edges, lengths, sounds = templates.edges, np.diff(templates.edges), templates.sounds
    voices, voice = np.add.reduceat(sounds[:, VOICE], edges[:-1]), sounds[:, VOICE].sum(axis=0)
    known = np.zeros(len(lengths), EVIDENCE)
    known["length"], known["novelty"] = np.log(lengths), 1 / templates.counts
    known["word_novelty"] = 1 / np.bincount(templates.labels + 1, templates.counts)[templates.labels + 1]
    known["richness"] = np.log(min(len(sounds), model.bank.background_blocks * LANES - FIRST_TEMPLATE_FRAME))
    known["usual_spread"] = templates.spreads.mean()
    known["steadiness"] = np.mean(voices @ voice / (np.linalg.norm(voices, axis=1) * np.linalg.norm(voice) + 1e-6))
    by_frame = templates.spreads, templates.rarities, sounds[:, SPEECH], sounds[:, DAMAGE]
    for name, values in zip(("spread", "rarity", "template_speech", "template_damage"), by_frame, strict=True):
        known[name] = np.add.reduceat(values, edges[:-1]) / lengths
    sketches = np.empty((len(lengths), _PARTS * DIMENSIONS), np.float32)
    for sketch, frames in zip(sketches, np.split(model.frames[FIRST_TEMPLATE_FRAME:], edges[1:-1]), strict=True):
        _sketch(frames, sketch)
    return [sketches, voice, known]


class Examiner:
    """One stream's working space."""

    def __init__(self, exhibits: Exhibits) -> None:
        self._exhibits, self._distances = exhibits, Distances.for_frames(len(exhibits.bank.blocks) * LANES)
        self._sketch, self._nearness = np.empty(_PARTS * DIMENSIONS, np.float32), np.empty(_RIVALS + 1, np.float32)
        self._record = np.zeros(1, EVIDENCE)
        self._vector = self._record.view("f4")

    def evidence(
        self, template: int, rivals: np.ndarray, features: np.ndarray, heard: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `EVIDENCE` for a word's features and descriptions, as a vector, and the nearest of the `rivals`."""
        bank, sounds, spreads, edges, sketches, voice, known = self._exhibits
        chosen, count, record = np.array([template] * (_RIVALS + 1)), len(features), self._record
        longest = _choose(sketches, edges, rivals, features, self._sketch, self._nearness, chosen)
        tables, floors = np.empty((len(chosen), count, longest), np.float32), np.empty((2, count), np.float32)
        totals, path = np.empty((count + 1, longest + 1)), np.empty((2, count + longest), np.int64)
        self._vector[:] = known[template]
        _tabulate(bank, self._distances, edges, chosen, features, tables, floors)
        steps, cells = (
            path[:, _warp(edges, chosen, tables, totals, path, record) :],
            slice(*edges[template : template + 2]),
        )
        _along(steps, tables[0], floors, spreads[cells], record)
        _between(steps, heard, sounds[cells], voice, record)
        _in_pitch(steps, heard, sounds[cells], record)
        return self._vector.copy(), chosen[1:]


@kernel
def _sketch(frames: np.ndarray, sketch: np.ndarray) -> None:
    sketch[:] = 0
    for part in range(_PARTS):
        first = part * len(frames) // _PARTS
        end = max(first + 1, (part + 1) * len(frames) // _PARTS)
        for j in range(first, end):
            for k in range(DIMENSIONS):
                sketch[part * DIMENSIONS + k] += frames[j, k] / np.float32(end - first)


@kernel
def _choose(
    sketches: np.ndarray,
    edges: np.ndarray,
    rivals: np.ndarray,
    features: np.ndarray,
    sketch: np.ndarray,
    nearness: np.ndarray,
    chosen: np.ndarray,
) -> int:
    """Put the nearest rivals in `chosen`, after its first. Return the greatest length among them all."""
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
    longest = 0
    for template in chosen:
        longest = max(longest, edges[template + 1] - edges[template])
    return longest


@kernel
def _tabulate(
    bank: Bank,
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


@kernel
def _warp(
    edges: np.ndarray, chosen: np.ndarray, tables: np.ndarray, totals: np.ndarray, path: np.ndarray, record: np.ndarray
) -> int:
    """Warp to each chosen template, and last to the word's own. Return where that path begins."""
    count, rival, own, first = tables.shape[1], np.inf, np.inf, 0
    totals[:] = np.inf
    for number in range(len(chosen) - 1, -1, -1):
        if number == 0 or chosen[number] != chosen[0]:
            length = edges[chosen[number] + 1] - edges[chosen[number]]
            first = free_path(tables[number, :, :length], totals, path)
            rival, own = min(rival, own), totals[count, length] / (count + length)
    record[0].rival = np.log(min(rival / own, _FAR))
    return first


@kernel
def _along(steps: np.ndarray, table: np.ndarray, floors: np.ndarray, spreads: np.ndarray, record: np.ndarray) -> None:
    """The evidence of the search's own distances."""
    evidence, count = record[0], steps.shape[1]
    evidence.tempo = np.log(len(table) / len(spreads))
    evidence.bending = (2 * count - len(table) - len(spreads)) / count
    evidence.distance = _mean(steps, table, 0, count)
    evidence.opening = _mean(steps, table, 0, min(5, count))
    evidence.closing = _mean(steps, table, max(0, count - 5), count)
    evidence.worst_excess = evidence.worst_general = -_FAR
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        evidence.scaled += table[j, i] / spreads[i] / count
        evidence.excess += (table[j, i] - floors[0, j]) / count
        evidence.general += floors[1, j] / count
        evidence.peak = max(evidence.peak, _mean(steps, table, max(0, step - 1), step + 1))
        if step + _STRETCH <= count or step == 0:
            end = min(count, step + _STRETCH)
            stretch, frames = _mean(steps, table, step, end), slice(j, steps[0, end - 1] + 1)
            evidence.worst = max(evidence.worst, stretch)
            evidence.worst_excess = max(evidence.worst_excess, stretch - mean(floors[0, frames]))
            evidence.worst_general = max(evidence.worst_general, stretch - mean(floors[1, frames]))


@inlined
def _mean(steps: np.ndarray, table: np.ndarray, first: int, end: int) -> float:
    distance = 0.0
    for step in range(first, end):
        distance += table[steps[0, step], steps[1, step]]
    return distance / (end - first)


@kernel
def _between(steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray, voice: np.ndarray, record: np.ndarray) -> None:
    """The evidence of the descriptions."""
    evidence, count = record[0], steps.shape[1]
    peak, own_peak, loudness = largest(heard[:, LEVEL]), largest(sounds[:, LEVEL]), 1e-6
    for step in range(count):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        likeness, loud = cosine(a[LEARNT], b[LEARNT]), np.exp((b[LEVEL] - own_peak) / 2)
        evidence.sound += likeness / count
        evidence.loud_sound += likeness * loud
        evidence.cepstra += _distance(a[CEPSTRA], b[CEPSTRA]) / count
        evidence.colour += _distance(a[COLOUR], b[COLOUR]) * loud
        evidence.contour += abs(a[LEVEL] - peak - b[LEVEL] + own_peak) * loud
        evidence.unspoken += max(0, b[SPEECH] - a[SPEECH]) / count
        loudness += loud
    evidence.loud_sound /= loudness
    evidence.colour /= loudness
    evidence.contour /= loudness
    evidence.gain = min(max(peak - own_peak, -8), 5)
    evidence.speech, evidence.damage = mean(heard[:, SPEECH]), mean(heard[:, DAMAGE])
    for k in range(COLOUR.start, COLOUR.stop):
        evidence.tint += abs(mean(heard[:, k]) - mean(sounds[:, k]))
    ours = theirs = own = both = 0.0
    for k in range(len(voice)):
        x, y = mean(heard[:, VOICE.start + k]), mean(sounds[:, VOICE.start + k])
        ours, theirs, own, both = ours + x * x, theirs + x * voice[k], own + y * y, both + x * y
    evidence.voice = theirs / np.sqrt(ours * dot(voice, voice) + 1e-12)
    evidence.word_voice, evidence.clarity = both / np.sqrt(ours * own + 1e-12), np.log1p(ours) / 2


@kernel
def _in_pitch(steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray, record: np.ndarray) -> None:
    evidence, turn, weight, x, y = record[0], 0j, 1e-3, PITCH.start, PITCH.start + 1
    for step in range(steps.shape[1]):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        product = complex(a[x], a[y]) * complex(b[x], -b[y]) * (a[SPEECH] * b[SPEECH])
        turn, weight = turn + product, weight + abs(product)
    evidence.pitch, evidence.melody = turn.real / weight, abs(turn) / weight
    evidence.voicing = np.log(weight / steps.shape[1] + 1e-2)


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    product = np.float32(0)
    for k in range(len(a)):
        product += a[k] * b[k]
    return float(product)


@inlined
def cosine(a: np.ndarray, b: np.ndarray) -> float:
    return dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-4)


@inlined
def _distance(a: np.ndarray, b: np.ndarray) -> float:
    return np.sqrt(abs(dot(a, a) + dot(b, b) - 2 * dot(a, b)))
