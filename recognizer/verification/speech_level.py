"""Plain measures of a stretch of frames: how much speech it holds, how loud that is, and its longest silence."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB
from recognizer.kernels.jit import kernel


class Speech(NamedTuple):
    """The speech in a stretch of audio."""

    seconds: float
    """The sum of its frames' speech probabilities, as a time."""
    level: float
    """The greatest log power of any frame, weighted by its speech probability."""


def speech_in(vectors: np.ndarray) -> Speech:
    """Measure (n_frames, VECTOR_SIZE) frame vectors."""
    frames, level = _measure(vectors)
    return Speech(frames / FRAME_RATE, level)


def longest_silence(vectors: np.ndarray, first: int, below: float, above_floor: float) -> float:
    """The seconds of the longest run of silent frames in `vectors[first:]`.

    A frame is silent if its log power is less than `below`, or at most `above_floor` over that of the quietest of all
    the `vectors`. This is stricter than the VAD, to which the soft ends of words are silence too.
    """
    return _longest_run(vectors, first, below, above_floor) / FRAME_RATE


@kernel
def _longest_run(vectors: np.ndarray, first: int, below: float, above_floor: float) -> int:
    floor, run, longest = np.inf, 0, 0
    for vector in vectors:
        floor = min(floor, vector[LOG_ENERGY])
    for vector in vectors[first:]:
        run = run + 1 if vector[LOG_ENERGY] < max(below, floor + above_floor) else 0
        longest = max(longest, run)
    return longest


@kernel
def _measure(vectors: np.ndarray) -> tuple[float, float]:
    frames, level = 0.0, -1e3
    for vector in vectors:
        frames += vector[SPEECH_PROB]
        level = max(level, vector[LOG_ENERGY] + np.log(vector[SPEECH_PROB] + 1e-3))
    return frames, level
