"""Sounds that are made rather than recorded, and changes to a voice. All are samples at `RATE`."""

import contextlib
from pathlib import Path

import numpy as np
from scipy import signal

from fit.reel import HOP, RATE, read, set_aside

Random = np.random.Generator


def power(samples: np.ndarray) -> float:
    """The mean square of the frames within 30 dB of the loudest."""
    frames = (np.resize(samples, -(-len(samples) // HOP) * HOP).reshape(-1, HOP) ** 2).mean(axis=1)
    return float(frames[frames >= frames.max() / 1000].mean()) + 1e-20


def recorded(training: Path, folder: str, aside: bool) -> list[np.ndarray]:
    """The sounds that the network may hear, or else those that are set aside."""
    return [read(path) for path in sorted((training / folder).iterdir()) if set_aside(path.name[:-7], 4) == aside]


def hiss(random: Random, count: int) -> np.ndarray:
    """Steady noise of any colour."""
    hertz = np.fft.rfftfreq(size := 1 << count.bit_length(), 1 / RATE) + 80
    knots = np.geomspace(80, 8100, 7)
    gains = hertz ** random.uniform(-1.1, 0.5) * np.exp(np.interp(hertz, knots, random.normal(0, 0.5, len(knots))))
    return np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * gains)[:count].astype(np.float32)


def whistle(random: Random) -> np.ndarray:
    """A tone that glides."""
    count = round(random.uniform(0.2, 0.9) * RATE)
    knots = random.uniform(600, 2400) * np.exp(random.normal(0, 0.25, 3))
    phase = np.cumsum(np.interp(np.linspace(0, 2, count), range(3), knots)) * 2 * np.pi / RATE
    return (np.sin(phase) * np.hanning(count) ** 0.3 + 0.003 * random.standard_normal(count)).astype(np.float32)


def music(random: Random, seconds: float) -> np.ndarray:
    """A few instruments, bowed, blown or struck, that wander about a scale, and perhaps a drum."""
    count, beat, key = round(seconds * RATE), random.uniform(0.12, 0.45), random.uniform(0, 12)
    mix = sum(_instrument(random, count, beat, key) * random.lognormal(0, 0.6) for _ in range(random.integers(1, 6)))
    if random.random() < 0.4:
        strokes = np.exp(-(np.arange(count) % round(2 * beat * RATE)) / random.uniform(300, 2000))
        drum = hiss(random, count) * strokes
        mix = mix + drum / drum.std() * random.uniform(0.3, 1.5)
    return echoing(random, np.asarray(mix), random.uniform(0.3, 1.6), random.uniform(-6, 8))


def _instrument(random: Random, count: int, beat: float, key: float) -> np.ndarray:
    lengths = (random.choice([1, 1, 2, 2, 3, 4, 8], count // 1000) * beat * RATE).astype(int)
    steps = np.cumsum(random.integers(-2, 3, len(lengths))) % 12
    notes = random.integers(3, 7) * 12 + key + np.round(steps * 12 / 7)
    which = np.searchsorted(np.cumsum(lengths), np.arange(count), "right")
    age = (np.arange(count) - (np.cumsum(lengths) - lengths)[which]) / RATE
    attack, decay = (0.004, random.uniform(0.1, 0.8)) if random.random() < 0.4 else (random.uniform(0.02, 0.12), 3)
    envelope = (1 - np.exp(-age / attack)) * np.exp(-age / decay) * random.lognormal(0, 0.4, len(notes))[which]
    orders = np.arange(1, max(2, int(7000 / (8.2 * 2 ** (notes.max() / 12)))))
    partials = random.lognormal(0, 0.7, len(orders)) / orders ** random.uniform(0.6, 2)
    cycle, sound = np.fft.irfft(np.append(0, partials), 4096), np.zeros(count)
    for _ in range(random.choice([1, 1, 3])):  # a section is never quite in tune
        vibrato = random.uniform(0, 0.3) * np.sin(np.arange(count) * random.uniform(28, 42) / RATE)
        hertz = 8.2 * 2 ** ((notes[which] + vibrato + random.normal(0, 0.08)) / 12)
        sound += cycle[(np.cumsum(hertz) * 4096 / RATE).astype(int) % 4096]
    return sound * envelope / (sound * envelope).std()


def echoing(random: Random, samples: np.ndarray, seconds: float, directness: float) -> np.ndarray:
    """In a room whose echo dies by 60 dB in `seconds`, and is `directness` decibels under the direct sound."""
    time = np.arange(round(seconds * RATE)) / RATE
    noise = random.standard_normal(len(time)) * (random.random(len(time)) < 0.05 + 30 * time) * (time > 0.002)
    low = signal.lfilter([0.4], [1, -0.6], noise)
    response = low * 1000 ** (-time / seconds) + (noise - low) * 1000 ** (-time / seconds * random.uniform(1, 2))
    response *= 10 ** (-directness / 20) / np.linalg.norm(response)
    response[0] = 1
    return signal.oaconvolve(samples.astype("f4"), (response / np.linalg.norm(response)).astype("f4"))[: len(samples)]


def clipped(samples: np.ndarray, peak: float, decibels: float) -> np.ndarray:
    limit = peak * 10 ** (-decibels / 20)
    return np.clip(samples, -limit, limit)


def upset(random: Random, samples: np.ndarray, tempo: float = 1.0) -> np.ndarray:
    """The same speech in another mood: mostly higher, livelier and harder, and now and then lower and softer."""
    return moved(random, samples, random.uniform(-0.35, 1), tempo)


def moved(random: Random, samples: np.ndarray, effort: float, tempo: float) -> np.ndarray:
    """With more `effort`, which is also the octaves by which the pitch rises, and faster by `tempo`."""
    import parselmouth

    sound = parselmouth.Sound(np.pad(samples, (0, RATE // 10)).astype(float), RATE)
    pitch = sound.to_pitch(0.02, 75, 500)
    voiced = (hertz := pitch.selected_array["frequency"])[hertz > 0]
    if len(voiced) > 2:
        formants, median = 1 + 0.08 * effort + random.normal(0, 0.02), min(np.median(voiced) * 2**effort, 480)
        change = ("Change gender", formants, median, random.uniform(0.6, 1.5), 1 / tempo)
        with contextlib.suppress(parselmouth.PraatError):  # a few pitch tracks defeat it
            sound = parselmouth.praat.call([sound, pitch], *change)
    changed = sound.values[0][: round(len(samples) / tempo)]
    changed = np.pad(changed, (0, round(len(samples) / tempo) - len(changed)))
    bass = signal.lfilter(*signal.butter(1, random.uniform(400, 900), fs=RATE), changed)
    changed = changed + bass * (10 ** (-0.6 * effort) - 1)
    return (changed * np.sqrt(power(samples) / power(changed))).astype(np.float32)


def paced(samples: np.ndarray, tempo: float) -> np.ndarray:
    """Faster by `tempo`, at the same pitch."""
    import parselmouth

    if tempo == 1:
        return samples
    sound = parselmouth.Sound(np.pad(samples, (0, RATE // 10)).astype(float), RATE).lengthen(75, 500, 1 / tempo)
    return np.resize(sound.values[0], round(len(samples) / tempo)).astype(np.float32)
