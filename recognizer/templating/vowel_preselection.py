"""Mermelstein's vowel preselection: a token is compared in full only with templates whose vowel is like its own."""

from collections.abc import Sequence

import numpy as np

from recognizer.frontend.layout import ENHANCED_MFCC, VECTOR_SIZE
from recognizer.search.dtw import mermelstein_dtw
from recognizer.templating.composite import mermelstein

_CLASSES = 12
"""The paper has twelve vowels."""
_PROJECTION = np.eye(VECTOR_SIZE, 6, -ENHANCED_MFCC.start - 1, np.float32)
"""This selects MFCCs c1 to c6, as in the paper."""
_NUCLEUS = 5
"""The number of frames around a word's loudest part that stand for its vowel."""


class VowelPreselector:
    """Divides templates, each (n_frames, VECTOR_SIZE), into vowel classes by k-means on their nuclei."""

    def __init__(self, templates: Sequence[np.ndarray]) -> None:
        from scipy.cluster.vq import kmeans, vq

        nuclei = [_nucleus(template) for template in templates]
        points = np.array([nucleus.mean(axis=0) @ _PROJECTION for nucleus in nuclei])
        nearest, _ = vq(points, kmeans(points, min(_CLASSES, len(points)), iter=2, seed=0)[0])
        self._members = [np.flatnonzero(nearest == vowel) for vowel in np.unique(nearest)]
        composites = (mermelstein([nuclei[n] for n in members], _PROJECTION) for members in self._members)
        self._vowels = [composite @ _PROJECTION for composite in composites]

    def candidates(self, token: np.ndarray) -> np.ndarray:
        """Return the indices of the templates in every class within twice the least squared distance of the token."""
        nucleus = _nucleus(token) @ _PROJECTION
        distances = np.array([mermelstein_dtw(nucleus, vowel).distance ** 2 for vowel in self._vowels])
        return np.concatenate([self._members[n] for n in np.flatnonzero(distances <= 2 * distances.min())])


def _nucleus(frames: np.ndarray) -> np.ndarray:
    loudness = np.convolve(frames[:, ENHANCED_MFCC.start], np.ones(min(_NUCLEUS, len(frames))), "valid")
    return frames[np.minimum(loudness.argmax() + np.arange(_NUCLEUS), len(frames) - 1)]
