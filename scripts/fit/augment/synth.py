"""Synthetic noise, whistles and music, as samples at `RATE` and at no particular level."""

import numpy as np

from fit.augment.reverb import reverberate, synthetic_rir
from fit.data.audio import RATE

_WAVETABLE = 4096
_MIDI_ZERO_HZ = 8.2


def coloured_noise(random: np.random.Generator, count: int) -> np.ndarray:
    """Make `count` samples of stationary noise with a random smooth spectrum."""
    size = 1 << count.bit_length()
    hertz = np.fft.rfftfreq(size, 1 / RATE) + 80
    knots = np.geomspace(80, 8100, 7)
    gains = hertz ** random.uniform(-1.1, 0.5) * np.exp(np.interp(hertz, knots, random.normal(0, 0.5, len(knots))))
    return np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * gains)[:count].astype(np.float32)


def whistle(random: np.random.Generator) -> np.ndarray:
    """Make a gliding tone of less than a second."""
    count = round(random.uniform(0.2, 0.9) * RATE)
    knots = random.uniform(600, 2400) * np.exp(random.normal(0, 0.25, 3))
    phase = np.cumsum(np.interp(np.linspace(0, 2, count), range(3), knots)) * 2 * np.pi / RATE
    return (np.sin(phase) * np.hanning(count) ** 0.3 + 0.003 * random.standard_normal(count)).astype(np.float32)


def music(random: np.random.Generator, seconds: float) -> np.ndarray:
    """Make a piece for a few sustained or struck instruments that wander about a scale, and perhaps a drum."""
    count = round(seconds * RATE)
    beat = random.uniform(0.12, 0.45)
    key = random.uniform(0, 12)
    mix = np.zeros(count)
    for _ in range(random.integers(1, 6)):
        mix += _instrument(random, count, beat, key) * random.lognormal(0, 0.6)
    if random.random() < 0.4:
        strokes = np.exp(-(np.arange(count) % round(2 * beat * RATE)) / random.uniform(300, 2000))
        drum = coloured_noise(random, count) * strokes
        mix += drum / drum.std() * random.uniform(0.3, 1.5)
    return reverberate(mix, synthetic_rir(random, rt60=random.uniform(0.3, 1.6), drr=random.uniform(-6, 8)))


def _instrument(random: np.random.Generator, count: int, beat: float, key: float) -> np.ndarray:
    """Play one part by wavetable synthesis. `beat` is in seconds and `key` in semitones."""
    lengths = (random.choice([1, 1, 2, 2, 3, 4, 8], count // 1000) * beat * RATE).astype(int)
    degrees = np.cumsum(random.integers(-2, 3, len(lengths))) % 12
    notes = random.integers(3, 7) * 12 + key + np.round(degrees * 12 / 7)
    playing = np.searchsorted(np.cumsum(lengths), np.arange(count), "right")
    age = (np.arange(count) - (np.cumsum(lengths) - lengths)[playing]) / RATE
    attack, decay = (0.004, random.uniform(0.1, 0.8)) if random.random() < 0.4 else (random.uniform(0.02, 0.12), 3)
    envelope = (1 - np.exp(-age / attack)) * np.exp(-age / decay) * random.lognormal(0, 0.4, len(notes))[playing]
    harmonics = np.arange(1, max(2, int(7000 / (_MIDI_ZERO_HZ * 2 ** (notes.max() / 12)))))
    amplitudes = random.lognormal(0, 0.7, len(harmonics)) / harmonics ** random.uniform(0.6, 2)
    cycle = np.fft.irfft(np.append(0, amplitudes), _WAVETABLE)
    sound = np.zeros(count)
    for _ in range(random.choice([1, 1, 3])):  # a section is never quite in tune
        vibrato = random.uniform(0, 0.3) * np.sin(np.arange(count) * random.uniform(28, 42) / RATE)
        hertz = _MIDI_ZERO_HZ * 2 ** ((notes[playing] + vibrato + random.normal(0, 0.08)) / 12)
        sound += cycle[(np.cumsum(hertz) * _WAVETABLE / RATE).astype(int) % _WAVETABLE]
    return sound * envelope / (sound * envelope).std()
