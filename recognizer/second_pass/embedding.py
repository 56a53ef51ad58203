"""From the audio of one word to the frames that the second pass compares."""

import functools
from typing import NamedTuple

import numpy as np
import soxr

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.resources import MODELS
from recognizer.second_pass.config import SECOND_PASS
from recognizer.second_pass.whisper import MAX_FRAMES, RATE, WhisperEncoder

PROJECTION_WEIGHTS = MODELS / "second_pass_projection.npz"
LONGEST_WORD = MAX_FRAMES - 2 * SECOND_PASS.context - 1
"""In frames. The second pass leaves a longer one alone."""


class Embedding(NamedTuple):
    """A row for each frame. Those from `start` up to `end` are the word's, and the rest are its context."""

    frames: np.ndarray
    start: int
    end: int

    @property
    def word(self) -> np.ndarray:
        """The frames without their context."""
        return self.frames[self.start : self.end]


class Projection(NamedTuple):
    """A fitted LDA of the encoder's states. It keeps the directions that noise, echo and microphones change least."""

    mean: np.ndarray
    axes: np.ndarray
    """(WIDTH, n_features)"""

    def apply(self, states: Embedding) -> Embedding:
        """Project each hidden state, and scale it to unit length."""
        return states._replace(frames=normalized((states.frames - self.mean) @ self.axes))


@functools.cache
def load_projection() -> Projection:
    """The shipped projection."""
    with np.load(PROJECTION_WEIGHTS) as arrays:
        return Projection(*(arrays[name].astype(np.float32) for name in Projection._fields))


def hidden_states(encoder: WhisperEncoder, samples: np.ndarray, rate: int, start: int, end: int) -> Embedding:
    """Encode the word in the frames `start` to `end` of some audio, with as much of its context as there is."""
    first = max(0, start - SECOND_PASS.context)
    window = samples[first * rate // FRAME_RATE : (end + SECOND_PASS.context) * rate // FRAME_RATE]
    if rate != RATE:
        window = soxr.resample(window, rate, RATE)
    window = np.pad(window, (0, max(0, (end - first + 1) * RATE // FRAME_RATE - len(window))))
    scaled = window * np.float32(SECOND_PASS.peak / (np.abs(window).max() + 1e-9))
    return Embedding(encoder.encode(scaled), start - first, end - first)


def embed(encoder: WhisperEncoder, samples: np.ndarray, rate: int, start: int, end: int) -> Embedding:
    """The `hidden_states` of a word under the shipped projection."""
    return load_projection().apply(hidden_states(encoder, samples, rate, start, end))


def normalized(frames: np.ndarray) -> np.ndarray:
    """Scale each row to unit length."""
    return frames / (np.linalg.norm(frames, axis=1, keepdims=True) + 1e-9)
