"""What holds for speech in general, whoever enrolls. It is fitted after the network."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.resources import TEMPLATES

BACKGROUND_MODEL = TEMPLATES / "background.npz"
CODEBOOK_SIZE = 240


class BackgroundModel(NamedTuple):
    projection: np.ndarray
    """The projection for a speaker of whom nothing is known. Takes usually lie about 1 from their templates in it."""
    codebook: np.ndarray
    """Descriptions of `CODEBOOK_SIZE` frames, one of which is near any frame of speech."""


@functools.cache
def load_background() -> BackgroundModel:
    with np.load(BACKGROUND_MODEL) as arrays:
        return BackgroundModel(**arrays)
