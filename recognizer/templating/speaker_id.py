"""Speaker identification among profiles. It uses no profile's own projection, so that distances can be compared."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import ENHANCED_MFCC, RAW_MFCC, SPEAKER_EMBEDDING, SPEECH_PROB
from recognizer.search.dtw import distances

_MAX_FRAMES = 2000
_LEAST_COSINE = 0.55
"""Under this lie 1 in 100 of the training speakers' own lone words, and 3 in 4 of other people's."""
_MFCC = np.r_[ENHANCED_MFCC, RAW_MFCC]


class SpeakerIdModel(NamedTuple):
    """One speaker's voice, as a nearest-neighbour codebook of MFCCs and a mean speaker embedding."""

    mfccs: np.ndarray
    """The enhanced and raw MFCCs of an even sample of the profile's frames."""
    voice: np.ndarray
    """The mean speaker embedding, of unit norm."""

    @classmethod
    def of(cls, vectors: np.ndarray) -> "SpeakerIdModel":
        """Make the model from the (n_frames, VECTOR_SIZE) frame vectors of a speaker's templates."""
        return cls(vectors[:: 1 + len(vectors) // _MAX_FRAMES, _MFCC], _speaker_embedding(vectors))

    def distance(self, frames: np.ndarray) -> float:
        """Score (n_frames, VECTOR_SIZE) frame vectors. The result is lower the more they are like this speaker's.

        It is the log of the mean distance to the nearest MFCCs, minus the cosine of the speaker embeddings.
        """
        nearest = distances(frames[:, _MFCC], self.mfccs).min(axis=1)
        spectral = np.log(np.average(nearest, weights=frames[:, SPEECH_PROB] + 1e-6) + 1e-6)
        return float(spectral - _speaker_embedding(frames) @ self.voice)

    def is_like(self, frames: np.ndarray) -> bool:
        """Whether some frame vectors may well be this speaker's, going by the speaker embeddings alone."""
        return bool(_speaker_embedding(frames) @ self.voice >= _LEAST_COSINE)


def _speaker_embedding(frames: np.ndarray) -> np.ndarray:
    total = frames[:, SPEAKER_EMBEDDING].sum(axis=0)
    return total / (np.linalg.norm(total) + 1e-6)
