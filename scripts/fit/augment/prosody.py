"""Changes of pitch, tempo and vocal effort, by Praat's PSOLA. They need `parselmouth`, of the extra `fit`."""

import contextlib
from typing import Any

import numpy as np
from scipy import signal

from fit.data.audio import RATE, active_power

_PITCH_RANGE = 75, 500


def perturb_prosody(random: np.random.Generator, samples: np.ndarray, tempo: float = 1.0) -> np.ndarray:
    """Imitate another mood: mostly higher, livelier and harder, and now and then lower and softer."""
    return shift_pitch(random, samples, random.uniform(-0.35, 1), tempo)


def shift_pitch(random: np.random.Generator, samples: np.ndarray, octaves: float, tempo: float) -> np.ndarray:
    """Raise the pitch by `octaves` and speed up by the factor `tempo`, at the same power.

    The formants rise a little with the pitch and the bass falls, as they do with vocal effort.
    """
    import parselmouth

    sound = _praat_sound(samples)
    pitch = sound.to_pitch(0.02, *_PITCH_RANGE)
    hertz = pitch.selected_array["frequency"]
    if np.count_nonzero(hertz) > 2:
        formant_ratio = 1 + 0.08 * octaves + random.normal(0, 0.02)
        median = min(np.median(hertz[hertz > 0]) * 2**octaves, 480)
        with contextlib.suppress(parselmouth.PraatError):  # a few pitch tracks defeat it
            sound = parselmouth.praat.call(
                [sound, pitch], "Change gender", formant_ratio, median, random.uniform(0.6, 1.5), 1 / tempo
            )
    count = round(len(samples) / tempo)
    shifted = sound.values[0][:count]
    shifted = np.pad(shifted, (0, count - len(shifted)))
    bass = signal.lfilter(*signal.butter(1, random.uniform(400, 900), fs=RATE), shifted)
    shifted = shifted + bass * (10 ** (-0.6 * octaves) - 1)
    return (shifted * np.sqrt(active_power(samples) / active_power(shifted))).astype(np.float32)


def time_stretch(samples: np.ndarray, tempo: float) -> np.ndarray:
    """Speed up by the factor `tempo`, at the same pitch."""
    if tempo == 1:
        return samples
    sound = _praat_sound(samples).lengthen(*_PITCH_RANGE, 1 / tempo)
    return np.resize(sound.values[0], round(len(samples) / tempo)).astype(np.float32)


def _praat_sound(samples: np.ndarray) -> Any:
    """Pad the samples to the length that pitch tracking needs, and seed Praat, which cuts unvoiced speech at random."""
    import parselmouth

    parselmouth.praat.run("random_initializeWithSeedUnsafelyButPredictably (0)")
    return parselmouth.Sound(np.pad(samples, (0, RATE // 10)).astype(float), RATE)
