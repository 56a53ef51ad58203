"""What holds for speech in general, whoever enrolls. It is fitted after the network."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.resources import TEMPLATES

GENERAL = TEMPLATES / "general-speech.npz"
SOUNDS = 240


class General(NamedTuple):
    axes: np.ndarray
    """The projection for a speaker of whom nothing is known. Takes usually lie about 1 from their templates in it."""
    sounds: np.ndarray
    """Descriptions of `SOUNDS` frames, one of which is near any frame of speech."""


@functools.cache
def general() -> General:
    with np.load(GENERAL) as arrays:
        return General(**arrays)
