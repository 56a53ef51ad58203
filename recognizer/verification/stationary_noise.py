"""Telling steady noise from a sound."""

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB

_AFTERMATH = 3
_FALL = 2.3
"""A sound has ended if the logarithm of its power falls by this, 10 dB, within `_AFTERMATH` frames of its last."""


def is_stationary_noise(vectors: np.ndarray, length: int) -> bool:
    """Whether the first `length` frames are but steady noise that sets in, as when a fan starts or a gate opens.

    The front end takes a moment to tell that from a sound, but nobody speaks in it and it does not end.
    """
    levels = vectors[: length + _AFTERMATH, LOG_ENERGY]
    return bool(vectors[:length, SPEECH_PROB].mean() < 0.5 and (np.maximum.accumulate(levels) - levels).max() < _FALL)
