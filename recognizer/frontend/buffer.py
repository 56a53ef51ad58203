"""Sliding windows over a stream: its samples, its frame vectors and its search features."""

import numpy as np

from recognizer.frontend.convolution import TILE, project
from recognizer.frontend.layout import FEATURE_SIZE, VECTOR_SIZE, is_active
from recognizer.kernels.jit import inlined, kernel

CHUNK = 256
"""How many frames to append at once, so that they are still in the processor's cache when they are searched."""
_is_active = inlined(is_active)


class Window:
    """The latest rows of an endless array, which are numbered from its start. It grows as far as it has to."""

    def __init__(self, shape: tuple[int, ...] = (), dtype: type = np.float32) -> None:
        self._rows: np.ndarray = np.zeros((0, *shape), dtype)
        self.first = self.end = 0
        """The rows that it holds."""

    def extend(self, count: int, keep_from: int) -> np.ndarray:
        """Add `count` rows, and return them with `TILE` spare ones. Those before `keep_from` may be dropped."""
        if self.end + count + TILE > self.first + len(self._rows):
            kept = self.rows(min(keep_from, self.end), self.end)
            size = len(kept) + count + max(len(kept), 4 * CHUNK)
            if not size <= len(self._rows) <= 2 * size:
                self._rows = np.zeros((size, *kept.shape[1:]), kept.dtype)
            self._rows[: len(kept)], self.first = kept, self.end - len(kept)
        self.end += count
        return self._rows[self.end - count - self.first : self.end + TILE - self.first]

    def rows(self, start: int, end: int) -> np.ndarray:
        """A view of those rows from `start` up to `end` that it holds. The next `extend` may overwrite them."""
        return self._rows[start - self.first if start > self.first else 0 : max(0, min(end, self.end) - self.first)]


class FeatureBuffer:
    """Holds a stream's recent frame vectors, and their projection to one speaker's search features.

    `projection` is a (VECTOR_SIZE, FEATURE_SIZE) matrix packed by `in_blocks`. It is not thread-safe: make one for each
    speaker of each stream.
    """

    def __init__(self, projection: np.ndarray) -> None:
        self._projection = projection
        self._windows = Window((VECTOR_SIZE,)), Window((FEATURE_SIZE,)), Window((), np.int64)
        self.vectors, self.features, self._inactive_runs = (window.rows for window in self._windows)
        """Each takes a first frame and an end. The last says how many frames in a row have been inactive."""
        self.end = self._inactive_run = 0

    def append(self, vectors: np.ndarray, keep_from: int = 0) -> None:
        """Add (n_frames, VECTOR_SIZE) frame vectors. The frames before `keep_from` are no longer needed."""
        count = len(vectors)
        own, features, runs = [window.extend(count, keep_from) for window in self._windows]
        own[:count] = vectors
        self._inactive_run = _append(self._projection, own, features, runs, count, self._inactive_run)
        self.end += count

    def next_active(self, start: int, end: int) -> int:
        """Return the first frame from `start` on that the VAD finds active, or `end` if there is none."""
        return start + _find_run(self._inactive_runs(start, end), 0)

    def next_silence(self, start: int, end: int, length: int) -> int:
        """Return the first frame from `start` on that completes a multiple of `length` inactive frames, or `end`."""
        return start + _find_run(self._inactive_runs(start, end), length)


@kernel
def _append(
    projection: np.ndarray, vectors: np.ndarray, features: np.ndarray, runs: np.ndarray, count: int, run: int
) -> int:
    project(projection, vectors, count, features, 0)
    for j in range(count):
        runs[j] = run = 0 if _is_active(vectors[j]) else run + 1
    return run


@kernel
def _find_run(inactive_runs: np.ndarray, length: int) -> int:
    """Return the first index whose run is a positive multiple of `length`, or is 0 if `length` is 0."""
    for j, count in enumerate(inactive_runs):
        if count >= length and (count % length if length else count) == 0:
            return j
    return len(inactive_runs)
