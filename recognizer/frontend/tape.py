"""The last seconds of a stream's spectra, with the noise under each frame.

Noise is what the quietest moments of the last few seconds have in common. It depends on the audio alone, never on what
was recognized, so a mistake cannot feed on itself.
"""

import numpy as np

from recognizer.frontend.features import SPAN
from recognizer.frontend.filterbank import CHANNELS
from recognizer.jit import inlined, kernel

HISTORY = 768
"""Frames that stay on the tape."""
CHUNK = 256
"""The most frames that can be appended at once."""

_BLOCK = 4
"""Frames averaged for one look at the noise."""
_BLOCKS = 32
"""Looks remembered: a fan that starts is noise after 2.6 s, and speech may run that long without a pause."""
_ALIKE = 0.4
"""Looks whose mean log power is this close to the lowest are taken for noise, if `_AGREEING` come in a row."""
_AGREEING = 3
_OPENING = 8
"""Looks at the start of a stream during which a loud steady sound is more likely a vowel than noise."""
_LOUD = np.exp(0.4 * CHANNELS)
"""A frame is loud if its channels are on average nearly 2 dB over the noise, counting those below it as level."""


class Tape:
    """Frames are numbered from the start of the stream. `noise` is the guess to begin with."""

    def __init__(self, noise: np.ndarray, speech: np.ndarray) -> None:
        self.end = 0
        self.origin = -SPAN
        """The frame in row 0 of the three arrays."""
        self.powers = np.zeros((HISTORY + 2 * CHUNK, CHANNELS), np.float32)
        self.noise = np.tile(noise.astype(np.float32), (len(self.powers), 1))
        self.quiet = np.zeros(len(self.powers), np.int64)
        """How many frames in a row, up to each, were not loud."""
        self._looks = np.zeros((_BLOCKS, CHANNELS + 1), np.float32)
        self._opening_limit = float(np.log(speech).mean()) - 1

    def append(self, powers: np.ndarray) -> None:
        row = self.end - self.origin
        if row + len(powers) > len(self.powers):
            for array in (self.powers, self.noise, self.quiet):
                array[:HISTORY] = array[row - HISTORY : row]
            self.origin, row = self.end - HISTORY, HISTORY
        _append(powers, self.end, row, self.powers, self.noise, self.quiet, self._looks, self._opening_limit)
        if self.end == 0:
            self.powers[:SPAN] = powers[0]
        self.end += len(powers)

    def rows(self, start: int, end: int) -> slice:
        return slice(start - self.origin, end - self.origin)

    def noise_at(self, frame: int) -> np.ndarray:
        return self.noise[frame - self.origin]

    @property
    def latest_noise(self) -> np.ndarray:
        return self.noise_at(self.end - 1)

    def next_loud(self, start: int, end: int) -> int:
        """The first loud frame from `start`, or `end`."""
        return start + _find(self.quiet[self.rows(start, end)], 0, 0)

    def next_lull(self, start: int, end: int, length: int) -> int:
        """The first frame from `start` that ends a multiple of `length` quiet frames, or `end`."""
        return start + _find(self.quiet[self.rows(start, end)], length, length)


@kernel
def _find(quiet: np.ndarray, least: int, every: int) -> int:
    for j, count in enumerate(quiet):
        if count >= least and (count % every if every else count) == 0:
            return j
    return len(quiet)


@kernel
def _append(
    new: np.ndarray,
    frame: int,
    row: int,
    powers: np.ndarray,
    noise: np.ndarray,
    quiet: np.ndarray,
    looks: np.ndarray,
    opening_limit: float,
) -> None:
    for j in range(len(new)):
        here, excess = row + j, 1.0
        for c in range(CHANNELS):
            powers[here, c], noise[here, c] = new[j, c], noise[here - 1, c]
            excess *= max(1, new[j, c] / noise[here, c])
        quiet[here] = 0 if excess > _LOUD else quiet[here - 1] + 1
        taken, rest = divmod(frame + j + 1, _BLOCK)
        if rest == 0:
            _look(powers[here + 1 - _BLOCK : here + 1], looks[(taken - 1) % _BLOCKS])
            _estimate(looks[:taken], noise[here], opening_limit if taken <= _OPENING else np.inf)


@inlined
def _look(block: np.ndarray, look: np.ndarray) -> None:
    """The block's mean log spectrum, then the mean of that."""
    look[-1] = 0
    for c in range(CHANNELS):
        product = 1.0
        for j in range(_BLOCK):
            product *= block[j, c]
        look[c] = np.log(product) / _BLOCK
        look[-1] += look[c] / CHANNELS


@inlined
def _estimate(looks: np.ndarray, noise: np.ndarray, limit: float) -> None:
    """Set `noise` from the looks that are like the third quietest, since the two below it may be a dropout.

    Unless some of them come in a row, as the dips in speech do not, it may only fall.
    """
    first = second = third = np.inf
    for level in looks[:, -1]:
        first, second, third = min(first, level), min(second, max(first, level)), min(third, max(second, level))
    anchor, count, run, steady = third if third < np.inf else first, 0, 0, False
    for i in range(len(looks) + _AGREEING - 1 if len(looks) == _BLOCKS else len(looks)):
        alike = abs(looks[i % _BLOCKS, -1] - anchor) < _ALIKE
        count, run = count + (alike and i < _BLOCKS), run + 1 if alike else 0
        steady |= run >= _AGREEING
    for c in range(CHANNELS):
        total = np.float32(0)
        for i in range(len(looks)):
            total += looks[i, c] if abs(looks[i, -1] - anchor) < _ALIKE else np.float32(0)
        power = np.exp(total / np.float32(count))
        noise[c] = power if steady and anchor < limit else min(power, noise[c])
