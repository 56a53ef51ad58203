"""When the network may rest: once nothing has stood above the room's steady noise for a while.

The noise is the quietest that each of a few broad bands has lately been. Getting it wrong costs only time, since
that can but keep the gate open.
"""

import numpy as np

from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.normalization import PEAK_WINDOW
from recognizer.kernels.jit import kernel
from recognizer.kernels.reductions import smallest, sum_of

_BANDS = 5
_BLOCK, _BLOCKS = 4, 12
"""Frames averaged for one look at the noise, and the looks remembered."""
_LOUD = np.exp(3.2)
"""The product of the bands' powers over their noise. Steady hiss reaches this about once in a minute."""
_LINGER = PEAK_WINDOW + 3
"""Quiet frames before a rest, so that the network has forgotten the last sound when it goes on."""


class EnergyVad:
    def __init__(self) -> None:
        self._looks = np.zeros((_BLOCKS + 2, _BANDS), np.float32)
        """The last two rows are the look that is being taken, and the noise."""
        self._frame = self._quiet = 0

    def changes(self, powers: np.ndarray) -> list[int]:
        """Where in these frames the gate shuts, opens, shuts and so on. If it was shut already, the first is 0."""
        places = np.empty(len(powers) + 1, np.int64)
        count, self._quiet = _follow(powers, self._frame, self._quiet, self._looks, places)
        self._frame += len(powers)
        return places[:count].tolist()


@kernel
def _follow(powers: np.ndarray, frame: int, quiet: int, looks: np.ndarray, places: np.ndarray) -> tuple[int, int]:
    look, noise, width = looks[-2], looks[-1], CHANNELS // _BANDS
    places[0], count = 0, int(quiet >= _LINGER)
    for j in range(len(powers)):
        excess = 1.0
        for band in range(_BANDS):
            power = sum_of(powers[j, band * width : (band + 1) * width])
            look[band] += power / _BLOCK
            excess *= max(1, power / noise[band])
        quiet = 0 if excess > _LOUD else quiet + 1
        if (quiet >= _LINGER) != count % 2:
            places[count], count = j, count + 1
        taken, rest = divmod(frame + j + 1, _BLOCK)
        if rest == 0:
            for band in range(_BANDS):
                looks[taken % _BLOCKS, band], look[band] = look[band], 0
                noise[band] = smallest(looks[:_BLOCKS, band])
    return count, quiet
