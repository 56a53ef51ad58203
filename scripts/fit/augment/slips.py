"""What befalls a word as it is said. Samples are at `RATE`, and trimmed to the speech."""

import numpy as np
from scipy import signal

from fit.data.audio import RATE


def false_start(random: np.random.Generator, word: np.ndarray) -> np.ndarray:
    """The beginning of a word, broken off, and a short pause."""
    start = word[: round(len(word) * random.uniform(0.25, 0.7))]
    fade = np.minimum(1, np.arange(len(start))[::-1] / (RATE * random.uniform(0.01, 0.05)))
    return np.pad(start * fade.astype(np.float32), (0, round(RATE * random.uniform(0.05, 0.3))))


def trailing_off(random: np.random.Generator, word: np.ndarray) -> np.ndarray:
    """A word whose ending is swallowed. Unlike a false start, it is still meant."""
    kept = word[: round(len(word) * random.uniform(0.75, 0.95))]
    return kept * np.minimum(1, np.arange(len(kept))[::-1] / (RATE * random.uniform(0.01, 0.08))).astype(np.float32)


def in_a_gust(random: np.random.Generator, word: np.ndarray) -> np.ndarray:
    """A word under wind on the microphone: rumble that is 5 to 25 dB louder than itself."""
    cutoff = signal.butter(random.integers(1, 3), random.uniform(100, 600), fs=RATE)
    rumble = signal.lfilter(*cutoff, random.standard_normal(len(word))) * signal.windows.tukey(len(word), 0.3)
    return (word + rumble * (word.std() / rumble.std() * 10 ** (random.uniform(5, 25) / 20))).astype(np.float32)
