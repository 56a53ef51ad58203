"""What lies between words: other sounds, which are merged, and pauses, which are timed."""

import sys
from collections.abc import Sequence

import numpy as np

from recognizer.frontend.features import LEVEL, SPEECH
from recognizer.matchers.interface import Found

_SHORTEST_NOISE, _LONGEST_NOISE = 5, 400
"""Frames of other sound that are worth reporting, and that are reported without waiting for their end."""
_AFTERMATH = 3
_FALL = 2.3
"""A sound has ended if the logarithm of its power falls by this, 10 dB, within `_AFTERMATH` frames of its last."""


def is_the_room(descriptions: np.ndarray, length: int) -> bool:
    """Whether the first `length` frames are but steady noise that sets in, as when a fan starts or a gate opens.

    The front end takes a moment to tell that from a sound, but nobody speaks in it and it does not end.
    """
    levels = descriptions[: length + _AFTERMATH, LEVEL]
    return bool(descriptions[:length, SPEECH].mean() < 0.5 and (np.maximum.accumulate(levels) - levels).max() < _FALL)


class Noise:
    """Sound that is no word, and is not reported yet since more may follow."""

    def __init__(self) -> None:
        self._held: Found | None = None

    def add(self, found: Found) -> list[Found]:
        held = self._held or found
        self._held = max(held, found, key=lambda part: part.confidence)._replace(start=held.start, end=found.end)
        return self.release() if found.end - self._held.start > _LONGEST_NOISE else []

    def release(self) -> list[Found]:
        held, self._held = self._held, None
        return [held] if held and held.end - held.start >= _SHORTEST_NOISE else []


class Pauses:
    """The pause after the last word is reported as it reaches each of `lengths`, in frames. True until the last."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self._lengths = sorted(lengths)
        self._frames: list[int] = []
        self.since = 0

    def __bool__(self) -> bool:
        return bool(self._frames)

    @property
    def due(self) -> int:
        return self._frames[0] if self._frames else sys.maxsize

    def begin(self, frame: int) -> None:
        self.since, self._frames = frame, [frame + length for length in self._lengths]

    def put_off(self, frame: int) -> None:
        self._frames[0] = frame

    def reported(self) -> None:
        del self._frames[0]
