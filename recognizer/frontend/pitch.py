"""Pitch (F0) estimation by harmonic comb matching on the low end of each frame's spectrum.

The usual error of such an estimator is an octave, so the result is a pitch class: a point on a circle that one octave
goes round. Its distance from the centre says how well the best comb fits.
"""

import functools

import numpy as np

from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import argmax
from recognizer.kernels.simd import LANES, aligned, load, multiply_add, splat, store

_BIN_HZ = 31.25
_FIRST_BIN = 2
_BINS = 44
"""The FFT bins that are used reach from 62 Hz to 1.4 kHz."""
_LOWEST_HZ = 80
_STEPS_PER_OCTAVE = 32
_COMBS = 5 * LANES
"""The candidate pitches span two and a half octaves."""


@functools.cache
def combs() -> np.ndarray:
    """Return (n_bins, n_combs) weights, with a comb of unit norm for each candidate pitch.

    Higher harmonics weigh less, and each comb is orthogonal to any smooth spectral envelope.
    """
    hertz = _BIN_HZ * np.arange(_FIRST_BIN, _FIRST_BIN + _BINS)[:, None]
    harmonics = hertz / (_LOWEST_HZ * 2 ** (np.arange(_COMBS) / _STEPS_PER_OCTAVE))
    teeth = np.cos(2 * np.pi * harmonics) * (harmonics > 0.25) / np.sqrt(hertz)
    smooth = np.linalg.qr(np.vander(np.linspace(-1, 1, _BINS), 4))[0]
    teeth -= smooth @ (smooth.T @ teeth)
    weights = aligned(teeth.shape)
    weights[:] = teeth / np.linalg.norm(teeth, axis=0)
    return weights


@kernel
def find_pitch(spectra: np.ndarray, combs: np.ndarray, scores: np.ndarray, points: np.ndarray) -> None:
    """Fill (n_frames, 2) `points` from (n_frames, n_bins) complex `spectra`. `scores` is (n_combs,) scratch space."""
    for j in range(len(spectra)):
        scores[:] = 0
        total = np.float32(1e-12)
        for k in range(_BINS):
            value = spectra[j, _FIRST_BIN + k]
            magnitude = np.sqrt(value.real * value.real + value.imag * value.imag)
            total += magnitude
            height = splat(np.sqrt(magnitude))
            for first in range(0, _COMBS, LANES):
                store(scores, first, multiply_add(load(combs, k * _COMBS + first), height, load(scores, first)))
        best = argmax(scores)
        angle = np.float32(2 * np.pi * best / _STEPS_PER_OCTAVE)
        voicing = 8 * scores[best] ** 2 / total
        points[j, 0], points[j, 1] = voicing * np.cos(angle), voicing * np.sin(angle)
