"""Synthetic sounds of the mouth, which people enroll as commands. Samples are at `RATE`."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from fit.data.audio import RATE


class MouthSound(NamedTuple):
    """A click, a hiss or a trill, by a source-filter model."""

    source: str
    seconds: float
    resonances: np.ndarray
    """In hertz."""
    bandwidth: float
    pulse_rate: float

    @classmethod
    def draw(cls, random: np.random.Generator) -> "MouthSound":
        source = str(random.choice(["impulse", "impulse", "noise", "noise", "pulses"]))
        lowest, highest, bandwidth = (1000, 7000, 1500) if source == "noise" else (200, 3000, 60)
        resonances = np.exp(random.uniform(np.log(lowest), np.log(highest), random.integers(1, 4)))
        seconds = random.uniform(0.08, 0.2) if source == "impulse" else random.uniform(0.2, 0.7)
        return cls(source, seconds, resonances, bandwidth * random.lognormal(-0.3, 0.7), random.uniform(20, 150))

    def make(self, random: np.random.Generator) -> np.ndarray:
        """Make it once, with a peak of 1. Its length and its resonances differ each time, as a person's do."""
        time = np.arange(round(self.seconds * random.lognormal(0, 0.2) * RATE)) / RATE
        source = random.standard_normal(len(time))
        if self.source == "impulse":
            source *= np.exp(-time / random.uniform(0.001, 0.004))
        else:
            phase = time * self.pulse_rate * random.lognormal(0, 0.1) % 1
            source = source if self.source == "noise" else np.exp(-20 * phase) * (1 + 0.3 * source)
            source *= signal.windows.tukey(len(time), random.uniform(0.2, 0.6))
        sound = 0.01 * source
        for hertz in np.minimum(self.resonances * random.lognormal(0, 0.1), 0.47 * RATE):
            quality = max(hertz / (self.bandwidth * random.lognormal(0, 0.25)), 1)
            sound = sound + signal.lfilter(*signal.iirpeak(hertz, quality, RATE), source) * random.lognormal(0, 0.3)
        return (sound / np.abs(sound).max()).astype(np.float32)
