"""What rooms, microphones and their software do to speech, done to (frame, channel) powers, which is cheap."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.sounds import Random
from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS, POWER_FLOOR, mel_bank
from recognizer.kernels.jit import kernel

_PLACES = np.linspace(0, 1, CHANNELS)
_RIPPLES = np.cos(np.pi * np.outer(np.arange(1, 9), _PLACES)) / np.arange(1, 9)[:, None]
_HERTZ = mel_bank().argmax(axis=0) * 31.25
_UNEMPHASISED = 1 / (0.001 + 4 * np.sin(np.pi * _HERTZ / 16000) ** 2)


def decibels(value: float | np.ndarray) -> np.ndarray:
    return np.power(10, np.divide(value, 10))


def loudness(powers: np.ndarray) -> float:
    """The mean power of the louder frames, as a meter would show it."""
    frames = powers @ _UNEMPHASISED
    return float(frames[frames >= frames.max() / 300].mean()) + 1e-18


def colour(random: Random, spread: float) -> np.ndarray:
    """A smooth random response, of about `spread` decibels."""
    return decibels(random.normal(0, spread, len(_RIPPLES)) @ _RIPPLES)


def warped(powers: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """With the spectrum moved up by `shifts` channels, given at even steps from its bottom to its top."""
    places = np.clip(np.arange(CHANNELS) - np.interp(_PLACES, np.linspace(0, 1, len(shifts)), shifts), 0, CHANNELS - 1)
    below = np.minimum(places.astype(int), CHANNELS - 2)
    return powers[:, below] * (1 - (places - below)) + powers[:, below + 1] * (places - below)


class Noises:
    def __init__(self, work: Path) -> None:
        saved = np.load(work / "noises.npz")
        kinds = (kind for kind in saved if " " not in kind)
        self._parts = {kind: np.split(saved[kind], saved[f"{kind} edges"][:-1]) for kind in kinds}

    def lasting(self, random: Random, kind: str, count: int) -> np.ndarray:
        part = self._any(random, kind)
        frames = (random.integers(len(part)) + np.arange(count) * random.lognormal(0, 0.15)).astype(int) % len(part)
        if kind == "hiss":
            return part[frames] * colour(random, 6) * (_HERTZ + 100) ** random.uniform(-2.2, 1)
        return warped(part[frames], random.normal(0, 1.5, 2)) * colour(random, 4)

    def burst(self, random: Random) -> np.ndarray:
        """The loudest moments of a sound, at a loudness of 1."""
        part = self._any(random, "whistles" if random.random() < 0.12 else "sounds")
        first = max(0, part.sum(axis=1).argmax() - random.integers(2, 15))
        sound = warped(part[first : first + random.integers(10, 40)], random.normal(0, 1, 2)) * colour(random, 3)
        return sound / loudness(sound)

    def _any(self, random: Random, kind: str) -> np.ndarray:
        """Long recordings come up more often."""
        a, b = (self._parts[kind][n] for n in random.integers(len(self._parts[kind]), size=2))
        return a if random.random() < len(a) / (len(a) + len(b)) else b


def echo(random: Random, powers: np.ndarray) -> np.ndarray:
    seconds = random.uniform(0.15, 0.9) * random.uniform(0.5, 1.1) ** _PLACES
    tail = np.zeros_like(powers)
    _ring(powers, decibels(-1.2 / seconds), tail)
    share = decibels(random.uniform(-14, 8))
    mottled = tail * random.lognormal(0, 0.7 - 0.4 * _PLACES, tail.shape)
    return (powers * random.lognormal(0, 0.5 - 0.3 * _PLACES) + share * mottled) / (1 + share)


@kernel
def _ring(powers: np.ndarray, kept: np.ndarray, tail: np.ndarray) -> None:
    for j in range(1, len(powers)):
        for c in range(CHANNELS):
            tail[j, c] = kept[c] * tail[j - 1, c] + (1 - kept[c]) * (0.4 * powers[j, c] + 0.6 * powers[j - 1, c])


def mixed(random: Random, powers: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Waves add by their phases, which evens out only in the wide channels."""
    phases = random.uniform(-1, 1, powers.shape) * (1.8 - 1.3 * _PLACES)
    return powers + noise + np.sqrt(powers * noise) * phases


class Microphone(NamedTuple):
    colour: np.ndarray
    """Half a second of speech does not show this, so the network is not asked to undo it."""
    band: np.ndarray

    @classmethod
    def any(cls, random: Random) -> "Microphone":
        band = np.ones(CHANNELS)
        if random.random() < 0.3:
            top = random.uniform(3300, 4300) if random.random() < 0.8 else random.uniform(4300, 7500)
            band /= 1 + (_HERTZ / top) ** random.uniform(30, 120)
            band[NARROWBAND_CHANNELS + 2 :] *= top > 4300 or random.random() < 0.3
        if random.random() < 0.15:
            band /= 1 + (random.uniform(100, 400) / _HERTZ) ** random.uniform(4, 12)
        return cls(colour(random, random.uniform(0, 5)), band)


def software(random: Random, powers: np.ndarray, steady: np.ndarray, usual: float) -> np.ndarray:
    """Through a suppressor, a gate and gain control, or some of them. `steady` is the noise that they would learn."""
    if random.random() < 0.12:
        gains = np.maximum(1 - random.uniform(1, 3) * steady / (powers + POWER_FLOOR), random.uniform(0.05, 0.4))
        powers = powers * gains**2
    if random.random() < 0.08:
        is_open = np.convolve(powers @ _UNEMPHASISED > usual * decibels(random.uniform(-28, -14)), [1] * 4)[:-3] > 0
        powers = powers * np.where(is_open, 1, decibels(random.uniform(-90, -20)))[:, None]
    if random.random() < 0.15:
        wanted = np.minimum(10 * np.log10(usual / (powers @ _UNEMPHASISED + POWER_FLOOR)), random.uniform(10, 40))
        powers = powers * decibels(gain_control(wanted, random.uniform(0.1, 1), random.uniform(0.3, 1)))[:, None]
    return powers


def gain_control(wanted: np.ndarray, rise: float, attack: float) -> np.ndarray:
    """Gains in decibels that creep up to those `wanted` by `rise` a step, and fall by `attack` of the way."""
    gains, gain = [], float(wanted[0])
    for target in wanted.tolist():
        gains.append(gain := min(gain + rise, target if target > gain else gain + attack * (target - gain)))
    return np.array(gains)
