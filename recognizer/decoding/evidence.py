"""What the judge is told of a word, and how that is measured along the word's warp to its template.

A warp's `steps` are (2, step): frames of the word, and those of the template that go with them.
"""

import numpy as np

from recognizer.frontend.features import COLOUR, DAMAGE, DIMENSIONS, LEARNT, LEVEL, PITCH, SPECTRAL, SPEECH, VOICE
from recognizer.kernels.distances import distance_for
from recognizer.kernels.jit import inlined
from recognizer.kernels.reductions import cosine, dot, largest, mean, squared_distance

EVIDENCE = np.dtype(
    [
        (name, "f4")
        for name in (
            # Of the template and the profile; `Exhibits` explains them.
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
            *("timbre", "timbre_excess", "timbre_general"),  # as `distance`, `excess` and `general`, by the spectrum
            *("timbre_shift", "sound_shift"),  # the difference that is the same throughout, as another day's voice is
            "unshifted",  # the distance without it
            "slip",  # the greatest difference that lasts 120 ms without it, as another word's does
            "colour",  # the distance between the cepstra as they were heard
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
FAR = 3.0
_STRETCH = 6


@inlined
def of_distances(
    evidence: np.record, steps: np.ndarray, table: np.ndarray, floors: np.ndarray, spreads: np.ndarray
) -> None:
    """`floors` has each frame's least distance to the background, and to general speech."""
    count = steps.shape[1]
    evidence.tempo = np.log(len(table) / len(spreads))
    evidence.bending = (2 * count - len(table) - len(spreads)) / count
    evidence.distance = _mean(steps, table, 0, count)
    evidence.opening = _mean(steps, table, 0, min(5, count))
    evidence.closing = _mean(steps, table, max(0, count - 5), count)
    evidence.worst_excess = evidence.worst_general = -FAR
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


@inlined
def of_differences(
    evidence: np.record,
    steps: np.ndarray,
    features: np.ndarray,
    template: np.ndarray,
    floors: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`floors` are those of the spectral features. `sums` is room for the differences summed up to each step."""
    count, span = steps.shape[1], min(_STRETCH, steps.shape[1])
    sums[0] = 0
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        timbre = distance_for(squared_distance(features[j, :SPECTRAL], template[i, :SPECTRAL]))
        evidence.timbre += timbre / count
        evidence.timbre_excess += (timbre - floors[0, j]) / count
        evidence.timbre_general += floors[1, j] / count
        for k in range(DIMENSIONS):
            sums[step + 1, k] = sums[step, k] + features[j, k] - template[i, k]
    spectral, learnt = sums[count, :SPECTRAL], sums[count, SPECTRAL:]
    evidence.timbre_shift = np.sqrt(dot(spectral, spectral)) / count
    evidence.sound_shift = np.sqrt(dot(learnt, learnt)) / count
    for step in range(1, count + 1):
        for k in range(DIMENSIONS):
            sums[step, k] -= sums[count, k] * np.float32(step / count)
        evidence.unshifted += distance_for(squared_distance(sums[step], sums[step - 1])) / count
        if step >= span:
            evidence.slip = max(evidence.slip, np.sqrt(squared_distance(sums[step], sums[step - span])) / span)


@inlined
def of_descriptions(
    evidence: np.record, steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray, voice: np.ndarray
) -> None:
    """`sounds` are the template's descriptions, and `voice` is the profile's."""
    count = steps.shape[1]
    peak, own_peak, loudness = largest(heard[:, LEVEL]), largest(sounds[:, LEVEL]), 1e-6
    for step in range(count):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        likeness, loud = cosine(a[LEARNT], b[LEARNT]), np.exp((b[LEVEL] - own_peak) / 2)
        evidence.sound += likeness / count
        evidence.loud_sound += likeness * loud
        evidence.colour += np.sqrt(squared_distance(a[COLOUR], b[COLOUR])) * loud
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


@inlined
def of_pitch(evidence: np.record, steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray) -> None:
    turn, weight, x, y = 0j, 1e-3, PITCH.start, PITCH.start + 1
    for step in range(steps.shape[1]):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        product = complex(a[x], a[y]) * complex(b[x], -b[y]) * (a[SPEECH] * b[SPEECH])
        turn, weight = turn + product, weight + abs(product)
    evidence.pitch, evidence.melody = turn.real / weight, abs(turn) / weight
    evidence.voicing = np.log(weight / steps.shape[1] + 1e-2)
