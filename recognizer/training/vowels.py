"""Mermelstein's preselection: compare a take in full only with the templates whose vowel is like its own."""

from collections.abc import Sequence

import numpy as np

from recognizer.frontend.features import CEPSTRA, DESCRIPTION
from recognizer.training.composite import mermelstein
from recognizer.training.warp import lined_up_warp

_CLASSES = 12
_PROJECTION = np.eye(DESCRIPTION, 6, -CEPSTRA.start - 1, np.float32)
"""The paper's twelve vowels and six coefficients."""
_NUCLEUS = 5
"""Frames around a word's loudest part."""


class Vowels:
    """Classes of templates, found by clustering their nuclei. All arguments are descriptions."""

    def __init__(self, templates: Sequence[np.ndarray]) -> None:
        from scipy.cluster.vq import kmeans, vq

        nuclei = [_nucleus(template) for template in templates]
        points = np.array([nucleus.mean(axis=0) @ _PROJECTION for nucleus in nuclei])
        nearest, _ = vq(points, kmeans(points, min(_CLASSES, len(points)), iter=2, seed=0)[0])
        self._members = [np.flatnonzero(nearest == vowel) for vowel in np.unique(nearest)]
        composites = (mermelstein([nuclei[n] for n in members], _PROJECTION) for members in self._members)
        self._vowels = [composite @ _PROJECTION for composite in composites]

    def candidates(self, token: np.ndarray) -> np.ndarray:
        """The templates of every vowel that is within twice the least squared distance."""
        nucleus = _nucleus(token) @ _PROJECTION
        distances = np.array([lined_up_warp(nucleus, vowel).distance ** 2 for vowel in self._vowels])
        return np.concatenate([self._members[n] for n in np.flatnonzero(distances <= 2 * distances.min())])


def _nucleus(frames: np.ndarray) -> np.ndarray:
    loudness = np.convolve(frames[:, CEPSTRA.start], np.ones(min(_NUCLEUS, len(frames))), "valid")
    return frames[np.minimum(loudness.argmax() + np.arange(_NUCLEUS), len(frames) - 1)]
