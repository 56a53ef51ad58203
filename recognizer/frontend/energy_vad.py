"""An energy VAD, which lets the encoder be skipped while nothing stands above the room's steady noise.

The noise in each of a few broad bands is tracked by minimum statistics: it is the lowest short-term mean power of the
last second. That errs on the low side, which can only make the encoder run when it need not.
"""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.normalization import PEAK_WINDOW
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import smallest, sum_of


class EnergyVadConfig(NamedTuple):
    """The settings of the noise tracker and of the decision."""

    bands: int = 5
    block_frames: int = 4
    """The number of frames averaged into one short-term mean."""
    blocks: int = 12
    """The number of short-term means over which the minimum is taken."""
    threshold: float = float(np.exp(3.2))
    """A frame is active if the product of its bands' SNRs exceeds this. Steady hiss does so about once a minute."""
    hangover: int = PEAK_WINDOW + 3
    """The inactive frames before skipping begins. By then the normalization has forgotten the last sound."""


_CONFIG = EnergyVadConfig()


class EnergyVad:
    """Decides which frames of one stream the encoder may skip. It is not thread-safe."""

    def __init__(self) -> None:
        self._means = np.zeros((_CONFIG.blocks + 2, _CONFIG.bands), np.float32)
        """A ring of short-term means, followed by the mean that is being summed and by the noise estimate."""
        self._frame = 0
        self._inactive_run = 0

    def changes(self, powers: np.ndarray) -> list[int]:
        """Return the rows of (n_frames, CHANNELS) mel `powers` at which skipping starts, stops, starts and so on.

        If frames were already being skipped, the first is 0.
        """
        changes = np.empty(len(powers) + 1, np.int64)
        count, self._inactive_run = _detect(powers, self._frame, self._inactive_run, self._means, changes)
        self._frame += len(powers)
        return changes[:count].tolist()


@kernel
def _detect(
    powers: np.ndarray, frame: int, inactive_run: int, means: np.ndarray, changes: np.ndarray
) -> tuple[int, int]:
    """Fill `changes`, and return their number and the new length of the run of inactive frames."""
    current, noise = means[-2], means[-1]
    width = CHANNELS // _CONFIG.bands
    changes[0] = 0
    count = int(inactive_run >= _CONFIG.hangover)
    for j in range(len(powers)):
        snr_product = 1.0
        for band in range(_CONFIG.bands):
            power = sum_of(powers[j, band * width : (band + 1) * width])
            current[band] += power / _CONFIG.block_frames
            snr_product *= max(1, power / noise[band])
        inactive_run = 0 if snr_product > _CONFIG.threshold else inactive_run + 1
        if (inactive_run >= _CONFIG.hangover) != count % 2:
            changes[count] = j
            count += 1
        block, remainder = divmod(frame + j + 1, _CONFIG.block_frames)
        if remainder == 0:
            for band in range(_CONFIG.bands):
                means[block % _CONFIG.blocks, band] = current[band]
                current[band] = 0
                noise[band] = smallest(means[: _CONFIG.blocks, band])
    return count, inactive_run
