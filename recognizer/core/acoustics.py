"""A profile's templates as they sound under one mask."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import project
from recognizer.frontend.filterbank import CHANNELS
from recognizer.resources import TEMPLATES
from recognizer.search.scoring import SILENCE_FRAMES, Bank
from recognizer.training.train import Templates

FIRST_TEMPLATE_FRAME = 144
"""The bank begins with 5 pauses, 11 faint sounds such as breath and echo, and 128 sounds of general speech."""
BACKGROUND_FRAMES = 1280
"""The head of the bank, scored for every frame. Some fifty words have all the sounds of a voice."""

_TREBLE = np.linspace(0, 1, CHANNELS, dtype=np.float32)
PAUSES = np.array([[top * _TREBLE**curve] * 3 for top, curve in ((0, 1), (1, 3), (2, 3), (1, 1.5), (2, 1.5))])
"""Log stacks of silence, and of the hiss and clatter that rise out of real noise. No word is all treble."""

_FAINT_HANDICAP, _STRANGER_HANDICAP = 0.6, 0.1
_LOUDER_IN_NOISE = 1.25
"""In noise only the louder words are found, so they are expected to be louder than their templates."""


@functools.cache
def general_speech() -> np.ndarray:
    """The (frame, 3, channel) powers that follow the pauses in the bank, as multiples of a voice's mean speech."""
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
        projection = np.ascontiguousarray(voice.projection(templates.sounds, mask))
        logs = np.concatenate(
            [PAUSES * min(masking, 1.0), voice.masked(np.concatenate([general, templates.sounds]), mask)]
        )
        frames = project(logs, projection)
        bank = Bank.of(frames, BACKGROUND_FRAMES, _handicaps(templates))
        outlines = _outlines(logs[FIRST_TEMPLATE_FRAME:, 1], templates.edges)
        return cls(mask, projection, frames, bank, outlines, masking)


def _handicaps(templates: Templates) -> np.ndarray:
    """The mean of few tokens is further from the next than the mean of many. Without this, common words would win."""
    errors = 1 / np.maximum(templates.counts, 3)
    handicaps = (errors.max() - errors) / 2
    head = np.full(FIRST_TEMPLATE_FRAME, handicaps.mean())
    head[len(PAUSES) : SILENCE_FRAMES] += _FAINT_HANDICAP
    head[SILENCE_FRAMES:] += _STRANGER_HANDICAP
    return np.concatenate([head, np.repeat(handicaps, np.diff(templates.edges))])


def _outlines(spectra: np.ndarray, edges: np.ndarray) -> np.ndarray:
    sums = np.add.reduceat(np.stack([spectra, 1 - np.exp(-spectra)], axis=1), edges[:-1])
    outlines = sums / np.diff(edges).astype(np.float32)[:, None, None]
    shares = outlines[:, 1]
    outlines[:, 0] += _LOUDER_IN_NOISE * shares * (1 - shares.mean(axis=1, keepdims=True))
    return outlines
