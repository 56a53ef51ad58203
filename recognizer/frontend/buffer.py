"""A sliding window over the last ten seconds of a stream's frame vectors and search features."""

import numpy as np

from recognizer.frontend.convolution import TILE, project
from recognizer.frontend.layout import FEATURE_SIZE, VECTOR_SIZE, is_active
from recognizer.kernels.jit import inlined, kernel

HISTORY = 512
"""How many frames can still be read, counting back from the latest one that has been decoded."""
CHUNK = 256
"""The most frames that can be appended at once."""
_RETAINED = HISTORY + 32
"""The frames kept when the window slides. It exceeds `HISTORY` because decoding may lag behind the input."""
_is_active = inlined(is_active)


def within_reach(start: int, end: int, frame: int) -> tuple[int, int]:
    """Clip the frames `start` to `end` to those that the buffer still holds once decoding has reached `frame`."""
    start = max(start, frame - HISTORY)
    return start, max(end, start + 1)


class FeatureBuffer:
    """Holds a stream's recent frame vectors, and their projection to one speaker's search features.

    `projection` is a (VECTOR_SIZE, FEATURE_SIZE) matrix packed by `in_blocks`. Frames are numbered from the start of
    the stream, and `end` is the number appended so far. The arrays returned are views, which the next `append` may
    overwrite. It is not thread-safe: make one for each speaker of each stream.
    """

    def __init__(self, projection: np.ndarray) -> None:
        self.end = self._origin = 0
        self._projection = projection
        rows = _RETAINED + CHUNK + TILE
        self._vectors = np.zeros((rows, VECTOR_SIZE), np.float32)
        self._features = np.zeros((rows, FEATURE_SIZE), np.float32)
        self._inactive_run = np.zeros(rows, np.int64)
        """For each frame, how many consecutive frames up to and including it were inactive."""

    def append(self, vectors: np.ndarray) -> None:
        """Add (n_frames, VECTOR_SIZE) frame vectors, at most `CHUNK` of them."""
        row, count = self.end - self._origin, len(vectors)
        if row + count > _RETAINED + CHUNK:
            for array in (self._vectors, self._features, self._inactive_run):
                array[:_RETAINED] = array[row - _RETAINED : row]
            self._origin, row = self.end - _RETAINED, _RETAINED
        self._vectors[row : row + count] = vectors
        _append(self._projection, self._vectors, self._features, self._inactive_run, row, count)
        self.end += count

    def vectors(self, start: int, end: int) -> np.ndarray:
        """Return the (end - start, VECTOR_SIZE) frame vectors from frame `start` on."""
        return self._vectors[start - self._origin : end - self._origin]

    def features(self, start: int, end: int) -> np.ndarray:
        """Return the (end - start, FEATURE_SIZE) search features from frame `start` on."""
        return self._features[start - self._origin : end - self._origin]

    def next_active(self, start: int, end: int) -> int:
        """Return the first frame from `start` on that the VAD finds active, or `end` if there is none."""
        return start + _find_run(self._inactive_run[start - self._origin : end - self._origin], 0)

    def next_silence(self, start: int, end: int, length: int) -> int:
        """Return the first frame from `start` on that completes a multiple of `length` inactive frames, or `end`."""
        return start + _find_run(self._inactive_run[start - self._origin : end - self._origin], length)


@kernel
def _append(
    projection: np.ndarray, vectors: np.ndarray, features: np.ndarray, inactive_run: np.ndarray, row: int, count: int
) -> None:
    project(projection, vectors[row:], count, features[row:], 0)
    for j in range(row, row + count):
        inactive_run[j] = 0 if _is_active(vectors[j]) else inactive_run[j - 1] + 1


@kernel
def _find_run(inactive_run: np.ndarray, length: int) -> int:
    """Return the first index whose run is a positive multiple of `length`, or is 0 if `length` is 0."""
    for j, count in enumerate(inactive_run):
        if count >= length and (count % length if length else count) == 0:
            return j
    return len(inactive_run)
