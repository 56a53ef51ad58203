"""What microphones and their software do to a waveform."""

import numpy as np
from scipy import signal

from fit.data.audio import HOP, RATE


def clip(samples: np.ndarray, peak: float, decibels: float) -> np.ndarray:
    """Clip the samples at `decibels` under the amplitude `peak`."""
    limit = peak * 10 ** (-decibels / 20)
    return np.clip(samples, -limit, limit)


def agc_gains(targets: np.ndarray, rise: float, attack: float) -> np.ndarray:
    """Follow each frame's target gain as automatic gain control (AGC) does. All gains are in decibels.

    The gain creeps up by at most `rise` a frame, and falls by the share `attack` of the way.
    """
    gains = []
    gain = float(targets[0])
    for target in targets.tolist():
        gain = min(gain + rise, target) if target > gain else gain + attack * (target - gain)
        gains.append(gain)
    return np.array(gains)


def apply_agc(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Apply a random AGC that aims at a power of 1."""
    powers = (np.resize(samples, (len(samples) // HOP + 1, HOP)) ** 2).mean(axis=1) + 1e-12
    targets = np.minimum(-10 * np.log10(powers), random.uniform(15, 35))
    gains = agc_gains(targets, rise=random.uniform(0.1, 0.8), attack=0.7)
    return samples * np.interp(np.arange(len(samples)) / HOP - 0.5, range(len(gains)), 10 ** (gains / 20))


def suppress_noise(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Apply spectral subtraction, and half of the time a noise gate after it."""
    transform = signal.stft(samples, nperseg=512)[2]
    powers = np.abs(transform) ** 2 + 1e-20
    gains = np.maximum(1 - random.uniform(2, 5) * np.median(powers, axis=1, keepdims=True) / powers, 0.1)
    if random.random() < 0.5:
        level = (powers * gains**2).sum(axis=0)
        gains *= np.convolve(level > np.percentile(level, 95) / 100, np.ones(6))[:-5] > 0
    return signal.istft(transform * gains, nperseg=512)[1][: len(samples)]


def change_microphone(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Apply a random frequency response, and sometimes the telephone band, at the same power."""
    gains = 10 ** (np.cumsum(random.normal(0, 4, 7)) / 20)
    filtered = signal.oaconvolve(samples, signal.firwin2(129, [0, *np.geomspace(0.04, 1, 6)], gains), "same")
    if random.random() < 0.3:
        filtered = signal.sosfilt(signal.butter(4, (300, 3400), "band", fs=RATE, output="sos"), filtered)
    return filtered * samples.std() / filtered.std()
