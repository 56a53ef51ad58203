"""The latest audio, in memory only."""

import math
from collections import deque

import numpy as np

from recognizer.audio.samples import Samples

MARGIN_SECONDS = 0.3
"""How much audio is taken on each side of an utterance."""


class AudioHistory:
    """Keeps the last `seconds` of a stream. One thread appends, and any may cut."""

    def __init__(self, seconds: float) -> None:
        self.rate, self._seconds = 1, seconds
        self._blocks: deque[tuple[float, Samples]] = deque()

    def append(self, time: float, block: Samples) -> None:
        """Add mono samples, of which the first is `time` seconds into the stream."""
        self._blocks.append((time, block))
        while len(self._blocks) > 1 and self._blocks[1][0] < time - self._seconds:
            self._blocks.popleft()

    def clear(self, rate: int) -> None:
        """Forget all, and take samples at `rate` Hz from now on."""
        self._blocks, self.rate = deque(), rate

    @property
    def start(self) -> float:
        """The time of the oldest sample."""
        return blocks[0][0] if (blocks := self._blocks) else math.inf

    def cut(self, start: float, end: float) -> Samples:
        """The samples that there are between two times."""
        pieces = [np.zeros(0, np.float32)]
        for time, block in reversed(self._blocks.copy()):
            first, stop = (max(0, round((edge - time) * self.rate)) for edge in (start, end))
            pieces.append(block[first:stop])
            if first:
                break
        return np.concatenate(pieces[::-1])

    def utterance(self, start: float, end: float) -> Samples:
        """The same with margins. There are no samples if the start is no longer kept."""
        is_kept = self.start <= start + 0.001  # the times of events are rounded
        return self.cut(start - MARGIN_SECONDS, end + MARGIN_SECONDS) if is_kept else np.zeros(0, np.float32)
