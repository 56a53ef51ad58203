"""The speaker-independent background model. It is fitted to the encoder's output, as docs/training.md describes."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.resources import MODELS

BACKGROUND_MODEL = MODELS / "background.npz"
CODEBOOK_SIZE = 240


class BackgroundModel(NamedTuple):
    """What is known about speech in general, before anyone has enrolled."""

    projection: np.ndarray
    """The (VECTOR_SIZE, FEATURE_SIZE) LDA projection from frame vectors to search features. It is scaled so that a
    take's frames typically lie at a distance of 1 from its template's.
    """
    codebook: np.ndarray
    """(CODEBOOK_SIZE, VECTOR_SIZE) k-means centroids, one of which is near any frame of speech."""


@functools.cache
def load_background() -> BackgroundModel:
    """Return the shipped background model. It is read once and shared, so it must not be modified."""
    with np.load(BACKGROUND_MODEL) as arrays:
        return BackgroundModel(**arrays)
