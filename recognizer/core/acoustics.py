"""A profile's templates as they sound under one mask."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import project
from recognizer.resources import TEMPLATES
from recognizer.search.scoring import SILENCE_FRAMES, Bank
from recognizer.training.train import Templates

FIRST_TEMPLATE_FRAME = 144
"""The bank begins with silence, 15 faint sounds such as breath and echo, and 128 sounds of general speech."""
BACKGROUND_FRAMES = 1280
"""The head of the bank, scored for every frame. Some fifty words have all the sounds of a voice."""
_STRANGER_HANDICAP = 0.1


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
        projection = np.ascontiguousarray(voice.projection(templates.sounds, mask))
        logs = voice.masked(np.concatenate([np.zeros_like(general[:1]), general, templates.sounds]), mask)
        frames = project(logs, projection)
        bank = Bank.of(frames, BACKGROUND_FRAMES, _handicaps(templates))
        outlines = _outlines(logs[FIRST_TEMPLATE_FRAME:, 1], templates.edges)
        return cls(mask, projection, frames, bank, outlines, float(np.log(mask / voice.quietest_mask).mean()))


def _handicaps(templates: Templates) -> np.ndarray:
    """The mean of few tokens is further from the next than the mean of many. Without this, common words would win."""
    errors = 1 / np.maximum(templates.counts, 3)
    handicaps = (errors.max() - errors) / 2
    head = np.full(FIRST_TEMPLATE_FRAME, handicaps.mean())
    head[SILENCE_FRAMES:] += _STRANGER_HANDICAP
    return np.concatenate([head, np.repeat(handicaps, np.diff(templates.edges))])


def _outlines(spectra: np.ndarray, edges: np.ndarray) -> np.ndarray:
    sums = np.add.reduceat(np.stack([spectra, 1 - np.exp(-spectra)], axis=1), edges[:-1])
    outlines = sums / np.diff(edges).astype(np.float32)[:, None, None]
    # In noise only the louder words are found, so they are expected to be louder than their templates.
    shares = outlines[:, 1]
    outlines[:, 0] += shares * (1 - shares.mean(axis=1, keepdims=True))
    return outlines
