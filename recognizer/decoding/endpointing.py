"""What lies between words: other sounds, which are merged, and pauses, which are timed."""

import sys
from collections.abc import Sequence

from recognizer.search.hypothesis import WordHypothesis

_SHORTEST_NOISE, _LONGEST_NOISE = 5, 400
"""Frames of other sound that are worth reporting, and that are reported without waiting for their end."""


class RejectionMerger:
    """Sound that is no word, and is not reported yet since more may follow."""

    def __init__(self) -> None:
        self._held: WordHypothesis | None = None

    def add(self, found: WordHypothesis) -> list[WordHypothesis]:
        held = self._held or found
        self._held = max(held, found, key=lambda part: part.confidence)._replace(start=held.start, end=found.end)
        return self.release() if found.end - self._held.start > _LONGEST_NOISE else []

    def release(self) -> list[WordHypothesis]:
        held, self._held = self._held, None
        return [held] if held and held.end - held.start >= _SHORTEST_NOISE else []


class Endpointer:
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
