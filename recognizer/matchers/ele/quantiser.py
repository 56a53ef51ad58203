"""From feature frames to objects: a variable frame rate, then vector quantization."""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import squared_distance
from recognizer.matchers.ele.viterbi import DROPPED

_LONGEST_RUN = 2
"""Frames that may be dropped in a row, so that a steady sound or a pause still has a length."""


class Codebook(NamedTuple):
    """A frame is the object of its nearest vector. Several vectors may stand for one object."""

    vectors: np.ndarray
    objects: np.ndarray
    handicaps: np.ndarray
    """What is added to the distance to each vector."""
    step: float
    """A frame that is nearer than this to the last one kept is dropped."""


class Quantiser:
    """One stream's variable frame rate."""

    def __init__(self, dimensions: int) -> None:
        self._kept, self._run = np.zeros(dimensions, np.float32), _LONGEST_RUN

    def objects(self, codebook: Codebook, frames: np.ndarray) -> np.ndarray:
        """The object of each (frame, dimension) feature, or `DROPPED`. It changes nothing until `move_past`."""
        objects = np.empty(len(frames), np.int64)
        _quantise(codebook, frames, self._kept, self._run, objects)
        return objects

    def move_past(self, frames: np.ndarray, objects: np.ndarray) -> None:
        self._run += len(objects)
        if len(kept := np.flatnonzero(objects != DROPPED)):
            self._kept, self._run = frames[kept[-1]].copy(), len(objects) - 1 - int(kept[-1])


def objects_of(codebook: Codebook, frames: np.ndarray) -> list[int]:
    """The object sequence of a whole token."""
    objects = Quantiser(frames.shape[1]).objects(codebook, np.ascontiguousarray(frames, np.float32))
    return objects[objects != DROPPED].tolist()


@kernel
def _quantise(codebook: Codebook, frames: np.ndarray, kept: np.ndarray, run: int, objects: np.ndarray) -> None:
    for j in range(len(frames)):
        if run < _LONGEST_RUN and squared_distance(frames[j], kept) < codebook.step**2:
            objects[j], run = DROPPED, run + 1
        else:
            kept, run = frames[j], 0
            objects[j] = codebook.objects[_nearest(codebook, frames[j])]


@inlined
def _nearest(codebook: Codebook, frame: np.ndarray) -> int:
    nearest, least = 0, np.inf
    for index in range(len(codebook.vectors)):
        distance = np.sqrt(squared_distance(frame, codebook.vectors[index])) + codebook.handicaps[index]
        if distance < least:
            nearest, least = index, distance
    return nearest
