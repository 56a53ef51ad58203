"""What the network is given: log powers over the loudest frame of the last half second.

That has no gain to track, and forgets whatever happened within half a second.
"""

from typing import Any

import numpy as np

from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import largest, sum_of

PEAK_WINDOW = 25
"""Frames, the present one included, among which the loudest is found."""
ENCODER_INPUTS = CHANNELS + 1
"""The channels, then how far the loudest frame has just risen or fallen."""

_FLOOR = np.float32(1e-6)
_FAINTEST: Any = np.float32(1e-14)
"""Whatever is fainter is not turned up, so that digital silence lies on the floor."""
_MIDDLE, INPUT_SCALE = np.float32(-7), np.float32(3)
RESTORED_FLOOR = 1e-4
"""In a restored spectrum, what is this far under the loudest frame counts as nothing."""
LOG_OVER_FLOOR = float(_MIDDLE - np.log(RESTORED_FLOOR))
"""The logarithm of a power over the mask, where its input is zero."""


@kernel
def normalize(powers: np.ndarray, inputs: np.ndarray, loudness: np.ndarray) -> None:
    """Fill `inputs` from as many frames of `powers`. `loudness` has `PEAK_WINDOW` earlier frames, and gains these."""
    before = max(_FAINTEST, largest(loudness[:PEAK_WINDOW]))
    for j in range(len(powers)):
        loudness[PEAK_WINDOW + j] = sum_of(powers[j, :NARROWBAND_CHANNELS])
        peak = max(_FAINTEST, largest(loudness[j + 1 : PEAK_WINDOW + j + 1]))
        for c in range(CHANNELS):
            inputs[j, c] = (np.log(powers[j, c] / peak + _FLOOR) - _MIDDLE) / INPUT_SCALE
        inputs[j, CHANNELS], before = min(max(np.log(peak / before), -INPUT_SCALE), 2 * INPUT_SCALE) / 2, peak


def normalized(powers: np.ndarray) -> np.ndarray:
    """The inputs of a whole recording's float32 powers."""
    inputs = np.empty((len(powers), ENCODER_INPUTS), np.float32)
    normalize(powers, inputs, np.zeros(PEAK_WINDOW + len(powers), np.float32))
    return inputs
