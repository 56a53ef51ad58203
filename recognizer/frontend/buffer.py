"""The last seconds of a stream, as descriptions and as one speaker's features."""

import numpy as np

from recognizer.frontend.convolution import TILE, project
from recognizer.frontend.layout import FEATURE_SIZE, VECTOR_SIZE, is_active
from recognizer.kernels.jit import inlined, kernel

HISTORY = 512
"""Frames that can be read, back from the latest one that has been decoded."""
CHUNK = 256
"""The most frames that can be appended at once."""
_KEPT = HISTORY + 32
"""Decoding may be a little behind the end."""
_audible = inlined(is_active)


def within_reach(start: int, end: int, frame: int) -> tuple[int, int]:
    """As much of a word as can still be read once decoding has reached `frame`."""
    start = max(start, frame - HISTORY)
    return start, max(end, start + 1)


class FeatureBuffer:
    """Frames are numbered from the start of the stream. `projection` is arranged by `in_blocks`."""

    def __init__(self, projection: np.ndarray) -> None:
        self.end = self._origin = 0
        self._projection, rows = projection, _KEPT + CHUNK + TILE
        self._vectors = np.zeros((rows, VECTOR_SIZE), np.float32)
        self._features = np.zeros((rows, FEATURE_SIZE), np.float32)
        self._quiet = np.zeros(rows, np.int64)
        """How many frames in a row, up to each, were not audible."""

    def append(self, vectors: np.ndarray) -> None:
        row, count = self.end - self._origin, len(vectors)
        if row + count > _KEPT + CHUNK:
            for array in (self._vectors, self._features, self._quiet):
                array[:_KEPT] = array[row - _KEPT : row]
            self._origin, row = self.end - _KEPT, _KEPT
        self._vectors[row : row + count] = vectors
        _append(self._projection, self._vectors, self._features, self._quiet, row, count)
        self.end += count

    def vectors(self, start: int, end: int) -> np.ndarray:
        return self._vectors[start - self._origin : end - self._origin]

    def features(self, start: int, end: int) -> np.ndarray:
        return self._features[start - self._origin : end - self._origin]

    def next_active(self, start: int, end: int) -> int:
        """The first audible frame from `start`, or `end`."""
        return start + _find(self._quiet[start - self._origin : end - self._origin], 0)

    def next_silence(self, start: int, end: int, length: int) -> int:
        """The first frame from `start` that ends a multiple of `length` quiet frames, or `end`."""
        return start + _find(self._quiet[start - self._origin : end - self._origin], length)


@kernel
def _append(
    projection: np.ndarray, vectors: np.ndarray, features: np.ndarray, quiet: np.ndarray, row: int, count: int
) -> None:
    project(projection, vectors[row:], count, features[row:], 0)
    for j in range(row, row + count):
        quiet[j] = 0 if _audible(vectors[j]) else quiet[j - 1] + 1


@kernel
def _find(quiet: np.ndarray, every: int) -> int:
    for j, count in enumerate(quiet):
        if count >= every and (count % every if every else count) == 0:
            return j
    return len(quiet)
