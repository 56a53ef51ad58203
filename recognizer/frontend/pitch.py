"""The pitch of each frame, by the comb of harmonics that best fits the low end of its spectrum.

It is given as a point on a circle that an octave goes round once, since the usual mistake is an octave. The point is
as far from the centre as the comb fits well.
"""

import functools

import numpy as np

from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import place_of_largest
from recognizer.kernels.simd import LANES, aligned, load, multiply_add, splat, store

_BIN_HZ, _FIRST_BIN, _BINS = 31.25, 2, 44
_LOWEST_HZ, _STEPS_AN_OCTAVE, _COMBS = 80, 32, 5 * LANES


@functools.cache
def combs() -> np.ndarray:
    """(bin, comb) weights of unit length. Higher harmonics count for less, and a smooth spectrum for nothing."""
    hertz = _BIN_HZ * np.arange(_FIRST_BIN, _FIRST_BIN + _BINS)[:, None]
    harmonics = hertz / (_LOWEST_HZ * 2 ** (np.arange(_COMBS) / _STEPS_AN_OCTAVE))
    teeth = np.cos(2 * np.pi * harmonics) * (harmonics > 0.25) / np.sqrt(hertz)
    smooth = np.linalg.qr(np.vander(np.linspace(-1, 1, _BINS), 4))[0]
    teeth -= smooth @ (smooth.T @ teeth)
    weights = aligned(teeth.shape)
    weights[:] = teeth / np.linalg.norm(teeth, axis=0)
    return weights


@kernel
def find_pitch(transforms: np.ndarray, combs: np.ndarray, fits: np.ndarray, points: np.ndarray) -> None:
    """Fill two columns of `points` from (frame, bin) transforms. `fits` is room for a row of `combs`."""
    for j in range(len(transforms)):
        fits[:], total = 0, np.float32(1e-12)
        for k in range(_BINS):
            value = transforms[j, _FIRST_BIN + k]
            magnitude = np.sqrt(value.real * value.real + value.imag * value.imag)
            total += magnitude
            height = splat(np.sqrt(magnitude))
            for first in range(0, _COMBS, LANES):
                store(fits, first, multiply_add(load(combs, k * _COMBS + first), height, load(fits, first)))
        best = place_of_largest(fits)
        angle, fit = np.float32(2 * np.pi * best / _STEPS_AN_OCTAVE), 8 * fits[best] ** 2 / total
        points[j, 0], points[j, 1] = fit * np.cos(angle), fit * np.sin(angle)
