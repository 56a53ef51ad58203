"""A profile's templates as they sound under one mask."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import project
from recognizer.knobs import K
from recognizer.resources import TEMPLATES
from recognizer.search.scoring import Bank
from recognizer.training.train import Templates

FIRST_TEMPLATE_FRAME = 144
"""The bank begins with silence, 15 faint sounds such as breath and echo, and 128 sounds of general speech."""


@functools.cache
def general_speech() -> np.ndarray:
    """The (frame, 3, channel) powers that begin the bank, after silence, as multiples of a voice's mean speech."""
    return np.load(TEMPLATES / "general-speech.npy")


class Acoustics(NamedTuple):
    """A stream gets a new one whenever its noise changes."""

    mask: np.ndarray
    projection: np.ndarray
    frames: np.ndarray
    """The bank's (frame, dimension) features. Template `t` begins at `FIRST_TEMPLATE_FRAME + edges[t]`."""
    bank: Bank
    outlines: np.ndarray
    """(template, 2, channel): the mean log spectrum, and the share of it that is speech and not mask."""
    masking: float
    """How far the mask is above its quietest, as a mean logarithm."""

    @classmethod
    def of(cls, templates: Templates, mask: np.ndarray) -> "Acoustics":
        voice, general = templates.voice, general_speech() * templates.voice.speech
        masking = float(np.log(mask / voice.quietest_mask).mean())
        projection = np.ascontiguousarray(voice.projection(templates.sounds, mask)) * np.float32(1 + K.ns * masking / 5)
        logs = voice.masked(np.concatenate([np.zeros_like(general[:1]), general, templates.sounds]), mask)
        frames, spectra = project(logs, projection), logs[FIRST_TEMPLATE_FRAME:, 1]
        sums = np.add.reduceat(np.stack([spectra, 1 - np.exp(-spectra)], axis=1), templates.edges[:-1])
        outlines = sums / np.diff(templates.edges).astype(np.float32)[:, None, None]
        outlines[:, 0] += np.float32(K.gb) * outlines[:, 1] * (1 - outlines[:, 1].mean(axis=1, keepdims=True)) * 2
        return cls(mask, projection, frames, Bank.of(frames, K.head), outlines, masking / 5)
