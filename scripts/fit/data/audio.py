"""Reading and measuring clean recordings."""

from pathlib import Path

import numpy as np
import soundfile
import soxr

RATE, HOP = 16000, 320
"""Samples in a second, and in a frame."""

_LONGEST_CLOSURE = 6
"""Quiet frames that still count as speech when there is speech on both sides, as in the closure of a stop."""
_MARGIN = 5
"""Frames that trimming keeps on each side of the speech."""


def read(path: Path) -> np.ndarray:
    """Return a file's audio as mono float32 samples at `RATE`."""
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    mono = samples.mean(axis=1)
    return mono if rate == RATE else soxr.resample(mono, rate, RATE)


def active_power(samples: np.ndarray) -> float:
    """Return the mean square of the frames within 30 dB of the loudest, so that pauses do not lower it."""
    frames = (np.resize(samples, -(-len(samples) // HOP) * HOP).reshape(-1, HOP) ** 2).mean(axis=1)
    return float(frames[frames >= frames.max() / 1000].mean()) + 1e-20


def speech_labels(samples: np.ndarray) -> np.ndarray:
    """Return a boolean for each whole frame of a clean recording: whether it is speech.

    Speech is well above the recording's noise and not far under its peak. This energy VAD is not one of the product's,
    because it makes the labels that the encoder's VAD learns from: it must not depend on the encoder, and it may look
    at the whole recording.
    """
    emphasised = np.append(0, samples[1:] - 0.9 * samples[:-1])
    frames = emphasised[: len(emphasised) // HOP * HOP].reshape(-1, HOP)
    level = 10 * np.log10((frames**2).mean(axis=1) + 1e-14)
    speech = np.zeros(len(level), bool)
    if not len(level):
        return speech
    peak = np.sort(level)[-3:].mean()
    noise = np.percentile(level[level > level.max() - 80], 8)
    loud = np.flatnonzero(level > np.clip(noise + 7, peak - 38, peak - 12))
    for run in np.split(loud, np.flatnonzero(np.diff(loud) > _LONGEST_CLOSURE + 1) + 1):
        if len(run) >= 3 and level[run].max() > peak - 20:
            speech[run[0] : run[-1] + 1] = True
    return speech


def trim_silence(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole frames around a recording's speech, and their `speech_labels`. Both are empty if it has none."""
    speech = speech_labels(samples)
    frames = np.flatnonzero(speech)
    if not len(frames):
        return samples[:0], speech[:0]
    start = max(0, frames[0] - _MARGIN)
    end = min(len(speech), frames[-1] + 1 + _MARGIN)
    return samples[start * HOP : end * HOP], speech[start:end]
