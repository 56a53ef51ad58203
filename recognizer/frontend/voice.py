"""How a profile's speaker sounded at enrollment, and how the same sounds come out under more noise."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import STACK, Scatter
from recognizer.frontend.filterbank import mel_bank

_SWING = 6.0
"""The factor in power by which a sound may be louder or softer than its template."""
_LEVEL_VARIANCE = 0.3
"""Of the log power of whole words. Takes from one sitting are more even than use will be."""
_NOISE_SEEN, _NOISE_FEARED = 0.5, 2.4
"""The variance of noise, as a multiple of a steady hiss's, in the two covariances of a `Scatter`."""


class Voice(NamedTuple):
    """Spectra are (channel,) powers, at the level of enrollment.

    A *mask* is the power that lies under all speech, in input and templates alike, so that they agree wherever nothing
    can be heard. Log stacks are measured from the mask, which makes silence the zero frame.
    """

    speech: np.ndarray
    """The geometric mean of the loud frames."""
    floor: np.ndarray
    """Sounds further below the speech than this say more about the room than about the word."""
    noise: np.ndarray
    scatter: Scatter

    @property
    def quietest_mask(self) -> np.ndarray:
        return self.floor + self.noise

    def mask_for(self, noise: np.ndarray) -> np.ndarray:
        return self.floor + np.maximum(self.noise, noise)

    def masked(self, sounds: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The log stacks to expect of (frame, 3, channel) powers over `mask`.

        A sound is louder on some occasions and softer on others, which rounds off the corner where it meets new noise.
        """
        ratio = sounds / mask
        swing = 1 + np.float32(_SWING - 1) * (1 - self.quietest_mask / mask)
        return 0.5 * np.log(1 + ratio * (ratio + (swing + 1 / swing)))

    def projection(self, sounds: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The projection for `mask`: where noise covers `sounds`, its variation takes the place of the speaker's."""
        sounds = sounds[:: 1 + len(sounds) // 256]
        heard = ((sounds + self.quietest_mask) / (sounds + mask)).reshape(-1, STACK)
        speech, noise = heard.T @ heard / len(heard), np.diag(np.mean((1 - heard) ** 2, axis=0) * _noise_variance())
        seen = self.scatter.seen * speech + noise * _NOISE_SEEN
        feared = (self.scatter.feared + _LEVEL_VARIANCE) * speech + noise * _NOISE_FEARED
        return Scatter(seen, feared).projection()


@functools.cache
def _noise_variance() -> np.ndarray:
    """The variances of a log stack of steady noise: the fewer bins a channel has, the more it varies."""
    bank = mel_bank()
    return np.tile((bank**2).sum(axis=0) / bank.sum(axis=0) ** 2, 3)
