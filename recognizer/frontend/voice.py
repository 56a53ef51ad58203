"""How a profile's speaker sounded at enrollment, and how the same sounds come out under more noise."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import STACK, whitened
from recognizer.frontend.filterbank import mel_bank
from recognizer.knobs import K


class Voice(NamedTuple):
    """Spectra are (channel,) powers, at the level of enrollment.

    A *mask* is the power that lies under all speech, in input and templates alike, so that they agree wherever nothing
    can be heard. It is never less than `quietest_mask`.
    """

    speech: np.ndarray
    """The geometric mean of the loud frames."""
    floor: np.ndarray
    """Sounds further below the speech than this say more about the room than about the word."""
    noise: np.ndarray
    scatter: np.ndarray
    """(STACK, STACK) covariance of the takes' log stacks about their templates."""
    evidence: int
    """The frames that `scatter` rests on."""

    @property
    def quietest_mask(self) -> np.ndarray:
        return self.floor + self.noise

    def mask_for(self, noise: np.ndarray) -> np.ndarray:
        return self.floor + np.maximum(self.noise, noise)

    def masked(self, sounds: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The log stacks to expect of (frame, 3, channel) powers over `mask`.

        A sound is louder on some occasions and softer on others, which rounds off the corner where it meets the noise.
        """
        added = mask - self.quietest_mask
        sounds = sounds + self.quietest_mask
        sig=np.float32(K.sig)
        quiet = self.quietest_mask
        clean = sounds - quiet
        share = added / mask
        exact = np.log(clean + mask)
        rounded = 0.5 * np.log((clean * sig + mask) * (clean / sig + mask))
        return exact + (rounded - exact) * share

    def projection(self, sounds: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The projection for `mask`: where noise covers `sounds`, its variation takes the place of the speaker's."""
        sounds = sounds[:: 1 + len(sounds) // 256]
        heard = ((sounds + self.quietest_mask) / (sounds + mask)).reshape(-1, STACK)
        scatter = self.scatter * (heard.T @ heard) / len(sounds)
        scatter += np.diag(np.mean((1 - heard) ** 2, axis=0) * _noise_variance()*K.rew)
        return whitened(scatter, self.evidence)


@functools.cache
def _noise_variance() -> np.ndarray:
    """The variance of a log stack of steady noise: the fewer bins a channel has, the more."""
    from recognizer.frontend.features import SPAN
    bank = mel_bank()
    v = 2 * (bank**2).sum(axis=0) / bank.sum(axis=0) ** 2
    return np.concatenate([v / SPAN, v, v / SPAN])
