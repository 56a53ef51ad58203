"""Where the speech of a scene is heard. Unlike the network's lessons, this is all done to the samples."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from fit import sounds
from fit.mishaps import gain_control
from fit.reel import HOP, RATE, Reel, read
from fit.sounds import Random, power


class Room:
    """Each disturbance takes samples whose speech has a power of 1."""

    def __init__(self, training: Path, work: Path) -> None:
        self._reel, self._sounds = Reel.load(work), sounds.recorded(training, "sounds", aside=True)
        self._talk = [clip for clip in self._reel.clips if not clip.text]
        self._played = [read(path) for path in sorted((training / "music").iterdir())]
        self.disturbances: dict[str, Callable[[Random, np.ndarray], np.ndarray]] = {
            "calm": lambda random, x: x,
            "noise": lambda random, x: x + self._noise(random, len(x)) * _under(random, 7, 18),
            "television": lambda random, x: x + _echoing(random, self.talk(random, len(x))) * _under(random, 13, 25),
            "music": lambda random, x: x + self.music(random, len(x)) * _under(random, 10, 20),
            "echo": _echoing,
            "clipping": lambda random, x: sounds.clipped(x, 4, random.uniform(6, 18)),
            "gain control": _gain_control,
            "suppression": lambda random, x: _suppressed(random, x + _steady(random, len(x)) * _under(random, 12, 25)),
            "microphone": _microphone,
        }

    def talk(self, random: Random, count: int) -> np.ndarray:
        """Strangers, mostly speaking English."""
        parts: list[np.ndarray] = []
        while sum(map(len, parts)) < count:
            clip = self._talk[random.integers(len(self._talk))]
            if random.random() < {"read-speech": 1, "books": 0.3}.get(clip.corpus, 0.04):
                speech = self._reel.audio(clip.start, clip.end)
                parts.append(np.pad(speech / np.sqrt(power(speech)), (0, int(random.integers(RATE)))))
        return np.concatenate(parts)[:count]

    def music(self, random: Random, count: int) -> np.ndarray:
        if random.random() < 0.5:
            piece = sounds.music(random, 12)
        else:
            piece = self._played[random.integers(len(self._played))]
            piece = soxr.resample(np.roll(piece, random.integers(len(piece)))[:count], 1, random.uniform(0.6, 1.5))
        return np.resize(piece / piece.std(), count)

    def sound(self, random: Random) -> np.ndarray:
        sound = self._sounds[random.integers(len(self._sounds))]
        return sound / np.sqrt(power(sound))

    def burst(self, random: Random) -> np.ndarray:
        """The loudest moment of a sound."""
        sound = self.sound(random)
        sound = sound[max(0, np.abs(sound).argmax() - 1500) :][: random.integers(3000, 8000)]
        return sound * np.hanning(len(sound)) ** 0.2 / np.sqrt(power(sound))

    def _noise(self, random: Random, count: int) -> np.ndarray:
        steady = _steady(random, count) * random.lognormal(0, 1.2)
        noise = steady + sum(np.resize(self.sound(random), count) for _ in range(2))
        return noise / noise.std()


def _under(random: Random, least: float, most: float) -> float:
    return 10 ** (-random.uniform(least, most) / 20)


def _steady(random: Random, count: int) -> np.ndarray:
    hiss = sounds.hiss(random, 8 * RATE - 1)
    return np.resize(hiss / hiss.std(), count)


def room_tone(random: Random, samples: np.ndarray) -> np.ndarray:
    return samples + _steady(random, len(samples)) * _under(random, 35, 60) * (random.random() < 0.75)


def _echoing(random: Random, samples: np.ndarray) -> np.ndarray:
    return sounds.echoing(random, samples, random.uniform(0.25, 0.7), random.uniform(-5, 8))


def _gain_control(random: Random, samples: np.ndarray) -> np.ndarray:
    powers = (np.resize(samples, (len(samples) // HOP + 1, HOP)) ** 2).mean(axis=1) + 1e-12
    gains = gain_control(np.minimum(-10 * np.log10(powers), random.uniform(15, 35)), random.uniform(0.1, 0.8), 0.7)
    return samples * np.interp(np.arange(len(samples)) / HOP - 0.5, range(len(gains)), 10 ** (gains / 20))


def _suppressed(random: Random, samples: np.ndarray) -> np.ndarray:
    """Spectral subtraction, and sometimes a gate after it."""
    transform = signal.stft(samples, nperseg=512)[2]
    powers = np.abs(transform) ** 2 + 1e-20
    gains = np.maximum(1 - random.uniform(2, 5) * np.median(powers, axis=1, keepdims=True) / powers, 0.1)
    if random.random() < 0.5:
        level = (powers * gains**2).sum(axis=0)
        gains *= np.convolve(level > np.percentile(level, 95) / 100, np.ones(6))[:-5] > 0
    return signal.istft(transform * gains, nperseg=512)[1][: len(samples)]


def _microphone(random: Random, samples: np.ndarray) -> np.ndarray:
    gains = 10 ** (np.cumsum(random.normal(0, 4, 7)) / 20)
    coloured = signal.oaconvolve(samples, signal.firwin2(129, [0, *np.geomspace(0.04, 1, 6)], gains), "same")
    if random.random() < 0.3:
        coloured = signal.sosfilt(signal.butter(4, (300, 3400), "band", fs=RATE, output="sos"), coloured)
    return coloured * samples.std() / coloured.std()
