"""Reverberation of waveforms, by convolution with a measured or a synthetic room impulse response (RIR).

This is the only waveform reverberator in the fitting. `spectral.reverberate_powers` says why it cannot use this one.
"""

from pathlib import Path

import numpy as np
from scipy import signal

from fit.data.audio import RATE, read


def reverberate(samples: np.ndarray, rir: np.ndarray) -> np.ndarray:
    """Convolve samples with an impulse response, which is scaled to unit energy. The result is as long as the input."""
    return signal.oaconvolve(samples.astype("f4"), (rir / np.linalg.norm(rir)).astype("f4"))[: len(samples)]


def synthetic_rir(random: np.random.Generator, rt60: float, drr: float) -> np.ndarray:
    """Make an impulse response of exponentially decaying noise, whose high frequencies die first.

    `rt60` is the seconds in which it falls by 60 dB, and `drr` the direct-to-reverberant ratio in decibels.
    """
    time = np.arange(round(rt60 * RATE)) / RATE
    reflections = random.standard_normal(len(time)) * (random.random(len(time)) < 0.05 + 30 * time) * (time > 0.002)
    low = signal.lfilter([0.4], [1, -0.6], reflections)
    decay = 1000 ** (-time / rt60)
    rir = low * decay + (reflections - low) * decay ** random.uniform(1, 2)
    rir *= 10 ** (-drr / 20) / np.linalg.norm(rir)
    rir[0] = 1
    return rir


def measured_rirs(training: Path) -> list[np.ndarray]:
    """Read all the measured impulse responses."""
    return [read_rir(path) for path in sorted(training.glob("rooms/*.flac"))]


def read_rir(path: Path) -> np.ndarray:
    """Read an impulse response from its direct sound on, so that it does not delay the words."""
    rir = read(path)
    return rir[np.argmax(np.abs(rir) > np.abs(rir).max() / 2) :]
