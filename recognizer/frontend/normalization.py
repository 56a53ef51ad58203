"""Level normalization: the encoder's input is the log mel power relative to the loudest frame of the last half second.

Unlike automatic gain control, this has no gain to converge, and forgets any sound within half a second.
"""

from typing import Any

import numpy as np

from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import largest, sum_of

PEAK_WINDOW = 25
"""The number of frames, including the current one, over which the peak is taken."""
ENCODER_INPUTS = CHANNELS + 1
"""The encoder takes the mel channels, and the log of the ratio of this frame's peak to the previous frame's."""

_FLOOR = np.float32(1e-6)
_MIN_PEAK: Any = np.float32(1e-14)
"""A fainter peak is not scaled up, so that digital silence stays on the floor."""
_INPUT_MEAN = np.float32(-7)
INPUT_SCALE = np.float32(3)
"""Log powers are centred on `_INPUT_MEAN` and divided by this."""
RESTORED_FLOOR = 1e-4
"""The floor of an enhanced spectrum, as a power relative to the peak."""
LOG_OVER_FLOOR = float(_INPUT_MEAN - np.log(RESTORED_FLOOR))
"""The logarithm of a power relative to `RESTORED_FLOOR`, where the encoder's input is zero."""


@kernel
def normalize(powers: np.ndarray, inputs: np.ndarray, loudness: np.ndarray) -> None:
    """Fill (n_frames, ENCODER_INPUTS) `inputs` from (n_frames, CHANNELS) mel `powers`.

    `loudness` begins with the total powers of `PEAK_WINDOW` earlier frames. Those of the new frames are written after
    them.
    """
    previous_peak = max(_MIN_PEAK, largest(loudness[:PEAK_WINDOW]))
    for j in range(len(powers)):
        loudness[PEAK_WINDOW + j] = sum_of(powers[j, :NARROWBAND_CHANNELS])
        peak = max(_MIN_PEAK, largest(loudness[j + 1 : PEAK_WINDOW + j + 1]))
        for c in range(CHANNELS):
            inputs[j, c] = (np.log(powers[j, c] / peak + _FLOOR) - _INPUT_MEAN) / INPUT_SCALE
        inputs[j, CHANNELS] = min(max(np.log(peak / previous_peak), -INPUT_SCALE), 2 * INPUT_SCALE) / 2
        previous_peak = peak


def normalized(powers: np.ndarray) -> np.ndarray:
    """Return the (n_frames, ENCODER_INPUTS) encoder inputs for a whole recording's float32 mel powers."""
    inputs = np.empty((len(powers), ENCODER_INPUTS), np.float32)
    normalize(powers, inputs, np.zeros(PEAK_WINDOW + len(powers), np.float32))
    return inputs
