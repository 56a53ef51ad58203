"""Turns search features into objects, by variable frame rate analysis and then vector quantization."""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import squared_distance
from recognizer.matchers.ele.viterbi import DROPPED

_MAX_DROPPED = 2
"""The most frames that are dropped in a row, so that a steady sound or a pause still has a length."""


class Codebook(NamedTuple):
    """A vector quantizer. A frame becomes the object of its nearest vector, and several vectors may share one."""

    vectors: np.ndarray
    """(n_vectors, n_features) centroids."""
    objects: np.ndarray
    """(n_vectors,): the object of each vector."""
    biases: np.ndarray
    """(n_vectors,): what is added to the distance to each vector."""
    step: float
    """A frame that is nearer than this to the last frame kept is dropped."""


class Quantiser:
    """Quantizes one stream of frames with `dimensions` features, at a variable frame rate. It is not thread-safe."""

    def __init__(self, dimensions: int) -> None:
        self._kept = np.zeros(dimensions, np.float32)
        """The last frame that was not dropped."""
        self._run = _MAX_DROPPED
        """The number of frames dropped since then."""

    def objects(self, codebook: Codebook, frames: np.ndarray) -> np.ndarray:
        """Return the object or `DROPPED` for each of (n_frames, n_features) `frames`, without consuming them."""
        objects = np.empty(len(frames), np.int64)
        _quantise(codebook, frames, self._kept, self._run, objects)
        return objects

    def move_past(self, frames: np.ndarray, objects: np.ndarray) -> None:
        """Consume the first `len(objects)` of `frames`, given what the method `objects` returned for them."""
        self._run += len(objects)
        if len(kept := np.flatnonzero(objects != DROPPED)):
            self._kept = frames[kept[-1]].copy()
            self._run = len(objects) - 1 - int(kept[-1])


def objects_of(codebook: Codebook, frames: np.ndarray) -> list[int]:
    """Return the objects of a whole (n_frames, n_features) token, without the dropped frames."""
    objects = Quantiser(frames.shape[1]).objects(codebook, np.ascontiguousarray(frames, np.float32))
    return objects[objects != DROPPED].tolist()


@kernel
def _quantise(codebook: Codebook, frames: np.ndarray, kept: np.ndarray, run: int, objects: np.ndarray) -> None:
    for j in range(len(frames)):
        if run < _MAX_DROPPED and squared_distance(frames[j], kept) < codebook.step**2:
            objects[j] = DROPPED
            run += 1
        else:
            kept, run = frames[j], 0
            objects[j] = codebook.objects[_nearest(codebook, frames[j])]


@inlined
def _nearest(codebook: Codebook, frame: np.ndarray) -> int:
    nearest, least = 0, np.inf
    for index in range(len(codebook.vectors)):
        distance = np.sqrt(squared_distance(frame, codebook.vectors[index])) + codebook.biases[index]
        if distance < least:
            nearest, least = index, distance
    return nearest
