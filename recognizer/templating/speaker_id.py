"""Which of several profiles some speech is most like. It must not depend on the profiles' own projections."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import ENHANCED_MFCC, RAW_MFCC, SPEAKER_EMBEDDING, SPEECH_PROB
from recognizer.search.dtw import distances

_MOST_FRAMES = 2000
_TIMBRE = np.r_[ENHANCED_MFCC, RAW_MFCC]


class SpeakerIdModel(NamedTuple):
    timbres: np.ndarray
    """Of a sample of the profile's spoken frames."""
    voice: np.ndarray

    @classmethod
    def of(cls, sounds: np.ndarray) -> "SpeakerIdModel":
        return cls(sounds[:: 1 + len(sounds) // _MOST_FRAMES, _TIMBRE], _direction(sounds))

    def distance(self, frames: np.ndarray) -> float:
        nearest = distances(frames[:, _TIMBRE], self.timbres).min(axis=1)
        timbre = np.log(np.average(nearest, weights=frames[:, SPEECH_PROB] + 1e-6) + 1e-6)
        return float(timbre - _direction(frames) @ self.voice)


def _direction(frames: np.ndarray) -> np.ndarray:
    total = frames[:, SPEAKER_EMBEDDING].sum(axis=0)
    return total / (np.linalg.norm(total) + 1e-6)
