"""Augmentation of mel powers. All `powers` are (n_frames, CHANNELS), linear and pre-emphasised, like the product's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from fit.augment.devices import agc_gains
from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS, POWER_FLOOR, mel_bank
from recognizer.kernels.jit import kernel

Random = np.random.Generator

_POSITIONS = np.linspace(0, 1, CHANNELS)
"""Each channel's place, from the bottom of the spectrum to its top."""
_EQ_BASIS = np.cos(np.pi * np.outer(np.arange(1, 9), _POSITIONS)) / np.arange(1, 9)[:, None]
_HERTZ = mel_bank().argmax(axis=0) * 31.25
_DE_EMPHASIS = 1 / (0.001 + 4 * np.sin(np.pi * _HERTZ / 16000) ** 2)


def db_to_power(decibels: float | np.ndarray) -> np.ndarray:
    """Convert decibels to a ratio of powers."""
    return np.power(10, np.divide(decibels, 10))


def active_level(powers: np.ndarray) -> float:
    """Return the mean power of the frames within 25 dB of the loudest, with the pre-emphasis undone."""
    frames = powers @ _DE_EMPHASIS
    return float(frames[frames >= frames.max() / 300].mean()) + 1e-18


def random_eq(random: Random, spread: float) -> np.ndarray:
    """Draw a smooth frequency response of about `spread` decibels, as (CHANNELS,) gains."""
    return db_to_power(random.normal(0, spread, len(_EQ_BASIS)) @ _EQ_BASIS)


def vtlp(powers: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Apply vocal tract length perturbation: move the spectrum up by `shifts` channels, given from bottom to top."""
    shift = np.interp(_POSITIONS, np.linspace(0, 1, len(shifts)), shifts)
    sources = np.clip(np.arange(CHANNELS) - shift, 0, CHANNELS - 1)
    below = np.minimum(sources.astype(int), CHANNELS - 2)
    return powers[:, below] * (1 - (sources - below)) + powers[:, below + 1] * (sources - below)


class NoiseBank:
    """The mel powers of the noises that the step `fbank` saved: `sounds`, `whistles`, `music`, `places`, `white`.

    It also has the decays of measured `rooms`.
    """

    def __init__(self, path: Path) -> None:
        with np.load(path) as saved:
            kinds = (name for name in saved if not name.endswith(".ends"))
            self._recordings = {kind: np.split(saved[kind], saved[f"{kind}.ends"][:-1]) for kind in kinds}

    def background(self, random: Random, kind: str, count: int) -> np.ndarray:
        """Return `count` frames of a kind of noise, at a random speed and with a random spectral shape."""
        noise = self._draw(random, kind)
        frames = (random.integers(len(noise)) + np.arange(count) * random.lognormal(0, 0.15)).astype(int) % len(noise)
        if kind == "white":
            return noise[frames] * random_eq(random, 6) * (_HERTZ + 100) ** random.uniform(-2.2, 1)
        return vtlp(noise[frames], random.normal(0, 1.5, 2)) * random_eq(random, 4)

    def burst(self, random: Random) -> np.ndarray:
        """Return the loudest moments of a sound, at an `active_level` of 1."""
        noise = self._draw(random, "whistles" if random.random() < 0.12 else "sounds")
        first = max(0, noise.sum(axis=1).argmax() - random.integers(2, 15))
        burst = vtlp(noise[first : first + random.integers(10, 40)], random.normal(0, 1, 2)) * random_eq(random, 3)
        return burst / active_level(burst)

    def reverberate(self, random: Random, powers: np.ndarray) -> np.ndarray:
        """As `reverberate_powers`, with the decay of a measured room, and from a little nearer or further."""
        decay = self._draw(random, "rooms")
        tail = signal.fftconvolve(powers, decay[1:] * db_to_power(random.uniform(-8, 2)), axes=0)[: len(powers) - 1]
        return _faded(random, powers * decay[0], np.pad(np.maximum(tail, 0), ((1, 0), (0, 0))))

    def _draw(self, random: Random, kind: str) -> np.ndarray:
        """Draw a recording. Long ones come up more often."""
        a, b = (self._recordings[kind][n] for n in random.integers(len(self._recordings[kind]), size=2))
        return a if random.random() < len(a) / (len(a) + len(b)) else b


def reverberate_powers(random: Random, powers: np.ndarray) -> np.ndarray:
    """Imitate reverb by an exponential decay in each channel, with random fading.

    `reverb.reverberate` would be exact, but a training example has no waveform to convolve: it is spliced and retimed
    from cached mel powers, so that no batch has to wait for a convolution and the filterbank.
    """
    rt60 = random.uniform(0.15, 0.9) * random.uniform(0.5, 1.1) ** _POSITIONS
    tail = np.zeros_like(powers)
    _decay(powers, db_to_power(-1.2 / rt60), tail)
    wet = db_to_power(random.uniform(-14, 8))
    return _faded(random, powers, wet * tail) / (1 + wet)


def _faded(random: Random, direct: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """Add the two. A room colours the direct sound, and its tail fades at random from frame to frame."""
    tail = tail * random.lognormal(0, 0.7 - 0.4 * _POSITIONS, tail.shape)
    return direct * random.lognormal(0, 0.5 - 0.3 * _POSITIONS) + tail


@kernel
def _decay(powers: np.ndarray, kept: np.ndarray, tail: np.ndarray) -> None:
    for j in range(1, len(powers)):
        for c in range(CHANNELS):
            tail[j, c] = kept[c] * tail[j - 1, c] + (1 - kept[c]) * (0.4 * powers[j, c] + 0.6 * powers[j - 1, c])


def add_noise(random: Random, powers: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Add two signals' powers with a random cross term for their phases, which evens out in the wide channels."""
    phases = random.uniform(-1, 1, powers.shape) * (1.8 - 1.3 * _POSITIONS)
    return powers + noise + np.sqrt(powers * noise) * phases


class Microphone(NamedTuple):
    """A frequency response, as two sets of (CHANNELS,) gains."""

    eq: np.ndarray
    """Half a second of speech does not reveal this, so the encoder is not asked to undo it."""
    passband: np.ndarray

    @classmethod
    def draw(cls, random: Random) -> "Microphone":
        passband = np.ones(CHANNELS)
        if narrow := random.random() < 0.3:
            top = random.uniform(3300, 4300) if random.random() < 0.8 else random.uniform(4300, 7500)
            passband /= 1 + (_HERTZ / top) ** random.uniform(30, 120)
            passband[NARROWBAND_CHANNELS + 2 :] *= top > 4300 or random.random() < 0.3
        if random.random() < (0.4 if narrow else 0.12):  # a telephone lacks both ends
            passband /= 1 + (random.uniform(100, 400) / _HERTZ) ** random.uniform(4, 20)
        return cls(random_eq(random, random.uniform(0, 5)), passband)


def device_dsp(random: Random, powers: np.ndarray, noise_floor: np.ndarray, level: float) -> np.ndarray:
    """Apply some or none of spectral subtraction, a noise gate and AGC.

    `noise_floor` is the (CHANNELS,) noise that a device would estimate, and `level` the speech's `active_level`.
    """
    if random.random() < 0.22:
        gains = np.maximum(1 - random.uniform(1, 4) * noise_floor / (powers + POWER_FLOOR), random.uniform(0.02, 0.4))
        powers = powers * gains**2
    if random.random() < 0.08:
        is_open = np.convolve(powers @ _DE_EMPHASIS > level * db_to_power(random.uniform(-28, -14)), [1] * 4)[:-3] > 0
        powers = powers * np.where(is_open, 1, db_to_power(random.uniform(-90, -20)))[:, None]
    if random.random() < 0.15:
        targets = np.minimum(10 * np.log10(level / (powers @ _DE_EMPHASIS + POWER_FLOOR)), random.uniform(10, 40))
        powers = powers * db_to_power(agc_gains(targets, random.uniform(0.1, 1), random.uniform(0.3, 1)))[:, None]
    return powers
