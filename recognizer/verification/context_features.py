"""What went on around a word: the sounds on each side of it, and the words that were proposed there.

None of it reaches back more than a few seconds, so nothing that happened earlier can lead the judge astray.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEAKER_EMBEDDING, SPEECH_PROB
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import cosine, largest, smallest

REACH = 100
"""Frames before a word that are looked at."""
CONTEXT_FEATURES = np.dtype(
    [
        (name, "f4")
        for name in (
            *(
                "speech_before_60ms",
                "speech_before_300ms",
                "speech_before_2s",
            ),  # the share of speech in the 3, 15 and `REACH` frames before
            *(
                "loud_speech_before_60ms",
                "loud_speech_before_300ms",
                "loud_speech_before_2s",
            ),  # the same for speech about as loud as the word
            *(
                "speech_after_40ms",
                "loud_speech_after_40ms",
                "speech_after_240ms",
                "loud_speech_after_240ms",
            ),  # in the 2 and 12 frames after, as far as heard
            "right_context_fraction",  # how many of those have been
            "peak_level_deficit",  # how much louder the loudest speech lately was
            "peak_to_floor",  # how far the word stands above the quietest frame lately
            "recent_speech",  # log of the recent speech as loud as the word, itself included
            "recent_speaker_cosine",  # the cosine between the voice of all that and the profile's
            "uncovered_speech",  # the logarithm of how much of that no proposed word covers
            "uncovered_speech_near",  # the same, with the latest counting most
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


class ScoredWord(NamedTuple):
    """A proposed word, as its neighbours see it."""

    start: int
    end: int
    level: float
    logit: float
    """Their logarithm, on its own evidence."""


class ContextFeatureExtractor:
    """One stream's working space. `voice` is the profile's."""

    def __init__(self, voice: np.ndarray) -> None:
        self._voice, self._run, self._record = voice, np.zeros_like(voice), np.zeros(1, CONTEXT_FEATURES)
        self._vector = self._record.view("f4")

    def surroundings(self, frames: np.ndarray, first: int, words: Sequence[ScoredWord], spotting: bool) -> np.ndarray:
        """The `CONTEXT_FEATURES` of the last of `words`, as a vector. `frames` begin at frame `first`."""
        spans = np.array([word[:2] for word in words]) - first
        _survey(frames, spans, spotting, self._voice, self._run, self._record)
        return self._vector.copy()


def neighbour_features(earlier: Sequence[ScoredWord], word: ScoredWord, following: ScoredWord | None) -> list[float]:
    """What the nearest word on each side says for this one, and then all the earlier ones together."""
    weight = support = doubt = 0.0
    before = after = 0.0, 0.0, 0.0, 0.0
    for hint in earlier:
        before = _neighbour(hint, word, word.start - hint.end)
        weight, support, doubt = weight + before[0], support + before[1], doubt + before[2]
    if following:
        after = _neighbour(following, word, following.start - word.end)
    return [_bounded(word.logit), *before, *after, weight, support, doubt]


def _neighbour(hint: ScoredWord, word: ScoredWord, gap: int) -> tuple[float, float, float, float]:
    """Its weight, its odds for and against, and whether it touches. One both faint and poor is somebody else."""
    if gap >= REACH:
        return 0.0, 0.0, 0.0, 0.0
    near, logit = math.exp(-max(0, gap) / _FADING), _bounded(hint.logit)
    weight = near * math.exp(min(0, hint.level - word.level + _AS_LOUD / 2))
    return weight, near * max(logit, 0), weight * min(logit, 0), math.exp(-max(0, gap) / 3)


def _bounded(logit: float) -> float:
    return min(max(logit, -_SUREST), _SUREST)


@kernel
def _survey(
    frames: np.ndarray, spans: np.ndarray, spotting: bool, voice: np.ndarray, run: np.ndarray, record: np.ndarray
) -> None:
    start, end = max(0, spans[-1, 0]), max(1, spans[-1, 1])
    around, peak, amount = record[0], largest(frames[start:end, LOG_ENERGY]), 0.0
    around.spotting, around.peak_level_deficit, run[:] = spotting, 0, 0
    around.uncovered_speech = _unexplained(frames, spans, peak, _FADING)
    around.uncovered_speech_near = _unexplained(frames, spans, peak, _FADING // 5)
    before, after = frames[:start][::-1], frames[end:]
    around.speech_before_60ms, around.loud_speech_before_60ms = _speech(before, 3, peak)
    around.speech_before_300ms, around.loud_speech_before_300ms = _speech(before, 15, peak)
    around.speech_before_2s, around.loud_speech_before_2s = _speech(before, REACH, peak)
    around.speech_after_40ms, around.loud_speech_after_40ms = _speech(after, 2, peak)
    around.speech_after_240ms, around.loud_speech_after_240ms = _speech(after, _AFTER, peak)
    around.right_context_fraction = min(len(after), _AFTER) / _AFTER
    around.peak_to_floor = min(peak - smallest(frames[:, LOG_ENERGY]), 10)
    for j, frame in enumerate(frames):
        weight = _loudness(frame, peak) * np.exp(-max(0, start - j) / _FADING)
        amount += weight * frame[SPEECH_PROB]
        around.peak_level_deficit = max(
            around.peak_level_deficit, min(frame[LOG_ENERGY] - peak, 6) * frame[SPEECH_PROB]
        )
        for k in range(len(run)):
            run[k] += weight * frame[SPEAKER_EMBEDDING.start + k]
    around.recent_speech, around.recent_speaker_cosine = np.log1p(amount), cosine(run, voice)


@inlined
def _unexplained(frames: np.ndarray, spans: np.ndarray, peak: float, fading: int) -> float:
    """Of the speech between the words. Before the first there may have been others, if as many count as are given."""
    amount, start = 0.0, max(0, spans[0, 0]) if len(spans) > NEIGHBOURS else 0
    for n in range(len(spans)):
        for j in range(start, spans[n, 0]):
            amount += frames[j, SPEECH_PROB] * _loudness(frames[j], peak) * np.exp((j - spans[-1, 0]) / fading)
        start = max(0, spans[n, 1])
    return np.log1p(amount)


@inlined
def _speech(frames: np.ndarray, count: int, peak: float) -> tuple[float, float]:
    speech = loud = 0.0
    for frame in frames[:count]:
        speech, loud = speech + frame[SPEECH_PROB], loud + frame[SPEECH_PROB] * _loudness(frame, peak)
    return speech / count, loud / count


@inlined
def _loudness(frame: np.ndarray, peak: float) -> float:
    return np.exp(min(0, frame[LOG_ENERGY] - peak + _AS_LOUD))
