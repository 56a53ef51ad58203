"""Where the speech is in a take."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import LEVEL, audible

_TRIM = 10**-3.5
"""A word begins and ends no further under its peak than 35 dB."""
_LONGEST_GAP = 10
"""Frames of quiet after which a faint sound is a click or a breath, not part of the word."""
_FAINT = 1 / 50
"""Of the energy of the loudest sound."""


class Trimmed(NamedTuple):
    """A take's descriptions. What was said lies from `start` to before `end`."""

    frames: np.ndarray
    start: int
    end: int

    @property
    def silent(self) -> bool:
        """Whether the take holds nothing but noise."""
        return bool(audible(self.frames.T).sum() < 3)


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
