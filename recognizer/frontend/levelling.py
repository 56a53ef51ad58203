"""What the network is given: log powers over the loudest frame of the last half second.

That has no gain to track, and forgets whatever happened within half a second.
"""

from typing import Any

import numpy as np

from recognizer.frontend.filterbank import CHANNELS, NARROW
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import largest, sum_of

MEMORY = 25
"""Frames, the present one included, among which the loudest is found."""
INPUTS = CHANNELS + 1
"""The channels, then how far the loudest frame has just risen or fallen."""

_FLOOR = np.float32(1e-6)
_FAINTEST: Any = np.float32(1e-14)
"""Whatever is fainter is not turned up, so that digital silence lies on the floor."""
_MIDDLE, SPREAD = np.float32(-7), np.float32(3)
MASK = 1e-4
"""In a restored spectrum, what is this far under the loudest frame counts as nothing."""
OVER_MASK = float(_MIDDLE - np.log(MASK))
"""The logarithm of a power over the mask, where its input is zero."""


@kernel
def level(powers: np.ndarray, inputs: np.ndarray, loudness: np.ndarray) -> None:
    """Fill (frame, INPUTS) `inputs` from as many `powers`. `loudness` has `MEMORY` earlier frames, and gains these."""
    before = max(_FAINTEST, largest(loudness[:MEMORY]))
    for j in range(len(powers)):
        loudness[MEMORY + j] = sum_of(powers[j, :NARROW])
        peak = max(_FAINTEST, largest(loudness[j + 1 : MEMORY + j + 1]))
        for c in range(CHANNELS):
            inputs[j, c] = (np.log(powers[j, c] / peak + _FLOOR) - _MIDDLE) / SPREAD
        inputs[j, CHANNELS], before = min(max(np.log(peak / before), -SPREAD), 2 * SPREAD) / 2, peak


def levelled(powers: np.ndarray) -> np.ndarray:
    """The inputs of a whole recording's float32 powers."""
    inputs = np.empty((len(powers), INPUTS), np.float32)
    level(powers, inputs, np.zeros(MEMORY + len(powers), np.float32))
    return inputs
