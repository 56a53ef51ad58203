"""Pitch (F0) estimation by harmonic comb matching on the low end of each frame's spectrum.

The usual error of such an estimator is an octave, so the result is a pitch class: a point on a circle that one octave
goes round. Its distance from the centre says how well the best comb fits.
"""

import functools

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.reductions import argmax, dot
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


def pitch_workspace() -> np.ndarray:
    """Allocate the scratch space of `find_pitch`."""
    return np.empty(_COMBS + _BINS, np.float32)


@inlined
def find_pitch(power: np.ndarray, combs: np.ndarray, workspace: np.ndarray) -> tuple[float, float]:
    """Return the point for one frame's power spectrum."""
    scores, heights = workspace[:_COMBS], workspace[_COMBS:]
    for k in range(_BINS):
        heights[k] = np.sqrt(np.sqrt(power[_FIRST_BIN + k]))
    for first in range(0, _COMBS, LANES):
        sums = splat(0)
        for k in range(_BINS):
            sums = multiply_add(load(combs, k * _COMBS + first), splat(heights[k]), sums)
        store(scores, first, sums)
    best = argmax(scores)
    angle = np.float32(2 * np.pi * best / _STEPS_PER_OCTAVE)
    voicing = 8 * scores[best] ** 2 / (dot(heights, heights) + 1e-12)
    return voicing * np.cos(angle), voicing * np.sin(angle)
