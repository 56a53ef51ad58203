"""Where the speech is in a take."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.ear import describe
from recognizer.frontend.features import LEVEL, audible
from recognizer.frontend.filterbank import FRAME_RATE

_TRIM = 10**-2.8
"""A word begins and ends no further under its peak than 28 dB."""
_LONGEST_GAP = 10
"""Frames of quiet after which a faint sound is a click or a breath, not part of the word."""
_FAINT = 1 / 50
"""Of the energy of the loudest sound."""
_CONTEXT = 25


class Trimmed(NamedTuple):
    """A take's descriptions. What was said lies from `start` to before `end`."""

    frames: np.ndarray
    start: int
    end: int

    @property
    def silent(self) -> bool:
        """Whether the take holds nothing but noise."""
        return bool(audible(self.frames.T).sum() < 3)


def describe_take(samples: np.ndarray, rate: int) -> np.ndarray:
    """The mean of how the speech is heard alone and amid speech, for which its own end and beginning stand in."""
    frames, start, end = trim(describe(samples, rate))
    context, hop = min(_CONTEXT, end - start), rate / FRAME_RATE
    spans = (end - context, end), (start, end), (start, start + context)
    amid = describe(np.concatenate([samples[round(a * hop) : round(b * hop)] for a, b in spans]), rate)[context:]
    if len(amid) >= end - start:
        frames[start:end] = (frames[start:end] + amid[: end - start]) / 2
    return frames


def trim(frames: np.ndarray) -> Trimmed:
    runs = loud_runs(frames, _LONGEST_GAP)
    return Trimmed(frames, runs[0][0], runs[-1][1])


def loud_runs(frames: np.ndarray, gap: int) -> list[tuple[int, int]]:
    """The start and end of each sound that is not faint. They are over `gap` frames apart. There is always one."""
    power, heard = np.exp(frames[:, LEVEL]), audible(frames.T)
    power = power * heard if heard.any() else power
    loud = np.flatnonzero(power >= power.max() * _TRIM)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > gap) + 1)
    strongest = max(power[run].sum() for run in runs)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if power[run].sum() >= strongest * _FAINT]
