"""Telling stationary noise from a sound that is worth reporting."""

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB

_DECAY_FRAMES, _DECAY = 3, 2.3
"""A sound has ended if its log power falls by this much, 10 dB, at most so many frames after its last."""


def is_stationary_noise(vectors: np.ndarray, length: int) -> bool:
    """Whether the first `length` frame vectors are only steady noise that sets in, as when a fan starts.

    The front end takes a moment to tell that from a sound, but nobody speaks in it and it does not end.
    """
    levels = vectors[: length + _DECAY_FRAMES, LOG_ENERGY]
    decay = (np.maximum.accumulate(levels) - levels).max()
    return bool(vectors[:length, SPEECH_PROB].mean() < 0.5 and decay < _DECAY)
