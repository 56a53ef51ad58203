"""A profile's templates as they sound under one mask."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import DIMENSIONS, project
from recognizer.knobs import K
from recognizer.resources import TEMPLATES
from recognizer.search.scoring import SILENCE_FRAMES, Bank
from recognizer.training.train import Templates

GENERAL_FRAMES = 128
FIRST_TEMPLATE_FRAME = SILENCE_FRAMES + GENERAL_FRAMES


@functools.cache
def general_speech() -> np.ndarray:
    return np.load(TEMPLATES / "general-speech.npy")


class Acoustics(NamedTuple):
    mask: np.ndarray
    projection: np.ndarray
    frames: np.ndarray
    bank: Bank
    outlines: np.ndarray

    @classmethod
    def of(cls, templates: Templates, mask: np.ndarray) -> "Acoustics":
        voice = templates.voice
        projection = voice.projection(templates.sounds, mask)
        logs = voice.masked(np.concatenate([general_speech() * voice.speech * np.float32(K.gen), templates.sounds]), mask) - np.log(mask)
        frames = np.concatenate([np.zeros((SILENCE_FRAMES, DIMENSIONS), np.float32), project(logs, projection)])
        spectra = logs[GENERAL_FRAMES:, 1]
        sums = np.add.reduceat(np.stack([spectra, 1 - np.exp(-spectra)], axis=1), templates.edges[:-1])
        outlines = sums / np.float32(np.diff(templates.edges))[:, None, None]
        return cls(mask, np.ascontiguousarray(projection), frames, Bank.of(frames, K.head), outlines)
