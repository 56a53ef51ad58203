"""Where the speech is in a take, and what its takes say about a voice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import STACK, Scatter, stacks
from recognizer.frontend.filterbank import CHANNELS, QUIETEST
from recognizer.frontend.voice import Voice

_LEVEL_SPREAD = np.log(10**0.4)
"""Words differ in level by some 4 dB each way. A take that is further out was recorded differently."""
_FLOOR = 10**-2.65
"""The floor is about 27 dB under the speech, and has half of its colour."""
_TRIM = 10**-2.4
"""A word begins and ends 24 dB under its peak."""
_LONGEST_GAP = 10
"""Frames of quiet after which a faint sound is a click or a breath, not part of the word."""


class Levelled(NamedTuple):
    """A take, brought to the voice's level and laid over its quietest mask."""

    stacks: np.ndarray
    """(frame, 3, channel) log powers over the mask."""
    start: int
    end: int

    @property
    def steady(self) -> bool:
        """Whether the take is all one level, as noise is and speech is not."""
        return bool(np.ptp(self.stacks.mean(axis=(1, 2))) < 1)


def level(spectra: Sequence[np.ndarray]) -> tuple[Voice, list[Levelled]]:
    """The voice in some takes' (frame, channel) powers, with no scatter yet, and each take in its terms."""
    noises = np.array([room_tone(powers) for powers in spectra])
    speeches = np.array([_speech(powers, noise) for powers, noise in zip(spectra, noises, strict=True)])
    levels = np.log(speeches.sum(axis=1))
    usual = np.median(levels)
    gains = np.exp(np.clip(levels, usual - _LEVEL_SPREAD, usual + _LEVEL_SPREAD) - levels)[:, None]
    speech = np.exp(np.log(speeches * gains).mean(axis=0))
    shape = np.sqrt(speech)
    floor = shape / shape.mean() * speech.mean() * _FLOOR
    noise = np.maximum(np.median(noises * gains, axis=0), floor / 100)
    speech, floor, noise = np.array([speech, floor, noise], np.float32)
    voice = Voice(speech, floor, noise, Scatter.of(np.zeros((STACK, STACK)), 0))
    return voice, [_levelled(*take, voice) for take in zip(spectra, noises, gains, strict=True)]


def room_tone(powers: np.ndarray) -> np.ndarray:
    """The steady noise around a take's speech, or none if the take is trimmed too tightly to show it."""
    logs = np.log(powers)
    loudness = logs.mean(axis=1)
    audible = loudness > np.log(100 * QUIETEST)
    if audible.any():
        smooth = np.convolve(np.pad(loudness, 1, "edge"), np.ones(3) / 3, "valid")
        quiet = audible & (smooth < np.percentile(smooth[audible], 5) + 0.6)
        if quiet.sum() >= 8 and loudness.max() > loudness[quiet].mean() + 1.5:
            return np.exp(logs[quiet].mean(axis=0))
    return np.full(CHANNELS, QUIETEST, np.float32)


def _speech(powers: np.ndarray, noise: np.ndarray) -> np.ndarray:
    sound = np.maximum(powers - noise, noise / 4)
    loudness = sound.sum(axis=1)
    return np.exp(np.log(sound[loudness >= loudness.max() / 30]).mean(axis=0))


def _levelled(powers: np.ndarray, noise: np.ndarray, gain: np.ndarray, voice: Voice) -> Levelled:
    mask = voice.quietest_mask
    logs = np.log((powers * gain + np.maximum(mask - noise * gain, voice.floor)) / mask, dtype=np.float32)
    loudness = (np.maximum(powers - 2 * noise, QUIETEST) / voice.floor).mean(axis=1)
    threshold = max(loudness.max() * _TRIM, min((noise / voice.floor).mean(), loudness.max()))
    loud = np.flatnonzero(loudness >= threshold)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > _LONGEST_GAP) + 1)
    strongest = max(loudness[run].sum() for run in runs)
    runs = [run for run in runs if loudness[run].sum() >= strongest / 50]
    return Levelled(stacks(logs), int(runs[0][0]), int(runs[-1][-1]) + 1)
