"""What went on around a word: the sounds on each side of it, and the words that were proposed there.

None of it reaches back more than a few seconds, so nothing that happened earlier can lead the judge astray.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import LEVEL, SPEECH, VOICE
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import cosine, largest, smallest

REACH = 100
"""Frames before a word that are looked at."""
SURROUNDINGS = np.dtype(
    [
        (name, "f4")
        for name in (
            *("touching", "before", "long_before"),  # the share of speech in the 3, 15 and `REACH` frames before
            *("loud_touching", "loud_before", "loud_long_before"),  # the same for speech about as loud as the word
            *("touched", "loud_touched", "after", "loud_after"),  # in the 2 and 12 frames after, as far as heard
            "waited",  # how many of those have been
            "overshadowed",  # how much louder the loudest speech lately was
            "prominence",  # how far the word stands above the quietest frame lately
            "run",  # the logarithm of how much speech as loud as the word there has lately been, itself included
            "run_voice",  # the cosine between the voice of all that and the profile's
            "unexplained",  # the logarithm of how much of that no proposed word covers
            "unexplained_near",  # the same, with the latest counting most
            "spotting",  # 1 if words are being spotted in running speech
        )
    ]
)
NEIGHBOURS = 4
"""Earlier words that count."""
_AFTER = 12
_AS_LOUD = 3.0
"""Speech counts in full down to this logarithm of power, 13 dB, under the word's peak."""
_FADING = 40
"""Frames of pause over which a neighbour fades to 1/e."""
_SUREST = 8.0


class Hint(NamedTuple):
    """A proposed word, as its neighbours see it."""

    start: int
    end: int
    level: float
    odds: float
    """Their logarithm, on its own evidence."""


class Surveyor:
    """One stream's working space. `voice` is the profile's."""

    def __init__(self, voice: np.ndarray) -> None:
        self._voice, self._run, self._record = voice, np.zeros_like(voice), np.zeros(1, SURROUNDINGS)
        self._vector = self._record.view("f4")

    def surroundings(self, frames: np.ndarray, first: int, words: Sequence[Hint], spotting: bool) -> np.ndarray:
        """The `SURROUNDINGS` of the last of `words`, as a vector. The descriptions are those from frame `first` on."""
        spans = np.array([word[:2] for word in words]) - first
        _survey(frames, spans, spotting, self._voice, self._run, self._record)
        return self._vector.copy()


def company(earlier: Sequence[Hint], word: Hint, following: Hint | None) -> list[float]:
    """What the nearest word on each side says for this one, and then all the earlier ones together."""
    weight = support = doubt = 0.0
    before = after = 0.0, 0.0, 0.0, 0.0
    for hint in earlier:
        before = _neighbour(hint, word, word.start - hint.end)
        weight, support, doubt = weight + before[0], support + before[1], doubt + before[2]
    if following:
        after = _neighbour(following, word, following.start - word.end)
    return [_bounded(word.odds), *before, *after, weight, support, doubt]


def _neighbour(hint: Hint, word: Hint, gap: int) -> tuple[float, float, float, float]:
    """Its weight, its odds for and against, and whether it touches. One both faint and poor is somebody else."""
    if gap >= REACH:
        return 0.0, 0.0, 0.0, 0.0
    near, odds = math.exp(-max(0, gap) / _FADING), _bounded(hint.odds)
    weight = near * math.exp(min(0, hint.level - word.level + _AS_LOUD / 2))
    return weight, near * max(odds, 0), weight * min(odds, 0), math.exp(-max(0, gap) / 3)


def _bounded(odds: float) -> float:
    return min(max(odds, -_SUREST), _SUREST)


@kernel
def _survey(
    frames: np.ndarray, spans: np.ndarray, spotting: bool, voice: np.ndarray, run: np.ndarray, record: np.ndarray
) -> None:
    start, end = max(0, spans[-1, 0]), max(1, spans[-1, 1])
    around, peak, amount = record[0], largest(frames[start:end, LEVEL]), 0.0
    around.spotting, around.overshadowed, run[:] = spotting, 0, 0
    around.unexplained = _unexplained(frames, spans, peak, _FADING)
    around.unexplained_near = _unexplained(frames, spans, peak, _FADING // 5)
    before, after = frames[:start][::-1], frames[end:]
    around.touching, around.loud_touching = _speech(before, 3, peak)
    around.before, around.loud_before = _speech(before, 15, peak)
    around.long_before, around.loud_long_before = _speech(before, REACH, peak)
    around.touched, around.loud_touched = _speech(after, 2, peak)
    around.after, around.loud_after = _speech(after, _AFTER, peak)
    around.waited = min(len(after), _AFTER) / _AFTER
    around.prominence = min(peak - smallest(frames[:, LEVEL]), 10)
    for j, frame in enumerate(frames):
        weight = _loudness(frame, peak) * np.exp(-max(0, start - j) / _FADING)
        amount += weight * frame[SPEECH]
        around.overshadowed = max(around.overshadowed, min(frame[LEVEL] - peak, 6) * frame[SPEECH])
        for k in range(len(run)):
            run[k] += weight * frame[VOICE.start + k]
    around.run, around.run_voice = np.log1p(amount), cosine(run, voice)


@inlined
def _unexplained(frames: np.ndarray, spans: np.ndarray, peak: float, fading: int) -> float:
    """Of the speech between the words. Before the first there may have been others, if as many count as are given."""
    amount, start = 0.0, max(0, spans[0, 0]) if len(spans) > NEIGHBOURS else 0
    for n in range(len(spans)):
        for j in range(start, spans[n, 0]):
            amount += frames[j, SPEECH] * _loudness(frames[j], peak) * np.exp((j - spans[-1, 0]) / fading)
        start = max(0, spans[n, 1])
    return np.log1p(amount)


@inlined
def _speech(frames: np.ndarray, count: int, peak: float) -> tuple[float, float]:
    speech = loud = 0.0
    for frame in frames[:count]:
        speech, loud = speech + frame[SPEECH], loud + frame[SPEECH] * _loudness(frame, peak)
    return speech / count, loud / count


@inlined
def _loudness(frame: np.ndarray, peak: float) -> float:
    return np.exp(min(0, frame[LEVEL] - peak + _AS_LOUD))
