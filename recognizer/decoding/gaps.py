"""Measuring the sound beside a word, which no word covers. That is how a lost word or more speech shows."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.confidence.context_features import CONTEXT
from recognizer.confidence.scorer import ScoredWord
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import smallest


class GapConfig(NamedTuple):
    """Lengths are in frames, and levels are natural logarithms of power."""

    touch: int = 12
    """Speech touches a word if less pause than this lies between them."""
    silence: int = 9
    reach: int = 35
    """It also does from this far, if there is no `silence` between them but only breath and the soft ends of words."""
    word: int = 6
    """The loud part of a short word."""
    click: int = 4
    """A sound that is too short to hide one."""
    as_loud: float = 2.5
    """Speech may be the user's own down to this, 11 dB, under the peak of the words."""
    unclear: float = 3.5
    clear: float = 5.5
    """Words that are 15 dB over the background may be outshouted by it, and those that are 24 dB over are not."""
    silent_under_peak: float = 10.5
    silent_over_floor: float = 1.2
    """A frame is silent if it is 46 dB under the words, or within 5 dB of the noise floor."""
    shallow_dip: float = 2.0
    deep_dip: float = 6.0
    """Two words run together if no 100 ms between them lie 9 dB under the first. At 26 dB there is a full break."""


GAPS = GapConfig()


class Gap(NamedTuple):
    """What touches a word on one side. Most amounts are the logarithm of one more than a number of frames."""

    bias: float = 1.0
    speech: float = 0.0
    """Speech that is about as loud as the words."""
    onsets: float = 0.0
    """The part of that which rises, as the echo and the tail of the word itself do not."""
    word: float = 0.0
    """How much that is like a whole word of the user's: as loud as the others, and well above the background."""
    sound: float = 0.0
    """Sound of any kind that is louder than the words and longer than a click, and so could hide one."""
    cut: float = 0.0
    """How loud the stream was when it ended here, from 0 to 1."""


class GapMeter:
    """Measures the frames around some words, against the level at which the typical one peaks and the noise floor."""

    def __init__(self, buffer: FeatureBuffer, words: Sequence[ScoredWord]) -> None:
        levels = sorted([word.level for word in words if word.template >= 0]) or [-math.inf]
        self._vectors, self._level = buffer.vectors, levels[len(levels) // 2]
        self._floor = _floor(self._vectors(words[-1].start - CONTEXT.left_frames, words[-1].end))
        self._start = words[0].start

    def measure(self, start: int, end: int, backwards: bool, touch: int = GAPS.touch) -> Gap:
        """Measure some frames from the edge of a word outwards, as far as the first pause."""
        speech, onsets, loud, sound, _, _ = _walk(self._vectors(start, end), backwards, self._level, self._floor, touch)
        word = loud and 3 * min(loud / GAPS.word, 1) * self._clearness
        return Gap(1.0, math.log1p(speech), math.log1p(onsets), word, math.log1p(max(sound - GAPS.click, 0)))

    def trailing_pause(self, start: int, end: int) -> tuple[int, bool]:
        """For how many of the frames after a word the user has now been quiet, and whether that is a real pause."""
        return _walk(self._vectors(start, end), False, self._level, self._floor, end - start + 1)[4:]

    def loudness(self, frame: int) -> float:
        """How near a frame comes to being as loud as the words, from 0 to 1."""
        return math.exp(min(0.0, self._vectors(frame, frame + 1)[0, LOG_ENERGY] - self._level + GAPS.as_loud))

    @functools.cached_property
    def _clearness(self) -> float:
        """How far the words stand above the lower quartile of what came before them, from 0 to 1."""
        before = np.sort(self._vectors(self._start - CONTEXT.left_frames, self._start)[:, LOG_ENERGY])
        above = self._level - (before.item(len(before) // 4) if len(before) else self._floor)
        return min(max((above - GAPS.unclear) / (GAPS.clear - GAPS.unclear), 0), 1)


def break_between(buffer: FeatureBuffer, first: ScoredWord, second: ScoredWord) -> float:
    """How far the sound stops between two words, from 0 to 1. The first may have taken up the pause."""
    energies = buffer.vectors(max(first.start, first.end - 8), min(second.end, first.end + 8))[:, LOG_ENERGY].tolist()
    dip = first.level - min([max(energies[n : n + 5]) for n in range(max(1, len(energies) - 4))])
    return min(max((dip - GAPS.shallow_dip) / (GAPS.deep_dip - GAPS.shallow_dip), 0), 1)


@kernel
def _floor(vectors: np.ndarray) -> float:
    return smallest(vectors[:, LOG_ENERGY])


@kernel
def _walk(
    vectors: np.ndarray, backwards: bool, level: float, floor: float, touch: int
) -> tuple[float, float, float, float, int, bool]:
    speech = onsets = loud = sound = 0.0
    quiet = spoken = silent = 0
    least, paused = np.inf, False
    for step in range(len(vectors)):
        frame = vectors[len(vectors) - 1 - step if backwards else step]
        energy, least = frame[LOG_ENERGY], min(least, frame[LOG_ENERGY])
        own = frame[SPEECH_PROB] * np.exp(min(0.0, energy - level + GAPS.as_loud))
        rising = own * min(1, energy - least)
        speech, onsets, sound = speech + own, onsets + rising, sound + (energy > level)
        loud += rising * np.exp(min(0.0, energy - level + GAPS.as_loud / 2))
        spoken = spoken + 1 if own > 0.5 else 0
        silent = silent + 1 if energy < max(level - GAPS.silent_under_peak, floor + GAPS.silent_over_floor) else 0
        quiet = 0 if spoken > 2 else quiet + 1
        paused = quiet >= GAPS.reach or (quiet > 0 and (paused or silent >= GAPS.silence))
        if paused and quiet >= touch:
            break
    return speech, onsets, loud, sound, quiet, paused
