"""One stream's level and microphone response, and its feature frames."""

import numpy as np

from recognizer.frontend.features import DIMENSIONS, SPAN
from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.tape import CHUNK, HISTORY, Tape
from recognizer.frontend.voice import Voice
from recognizer.jit import inlined, kernel
from recognizer.knobs import K
from recognizer.lanes import LANES, load, multiply_add, splat, store

_DRIFT = np.exp(0.2 * CHANNELS)
"""The mask is renewed when the noise has moved it by about 1 dB a channel."""


class Room:
    """The input is multiplied by `gain` to bring it to the level and colour of enrollment.

    The gain learns from recognized words alone, so silence and other people cannot move it.
    """

    def __init__(self, voice: Voice) -> None:
        self._voice = voice
        self.gain = np.ones(CHANNELS, np.float32)
        self.words = 0
        """How many words the gain has learnt from."""
        self._logs = np.zeros((HISTORY + CHUNK, CHANNELS), np.float32)
        self._frames = np.zeros((HISTORY + CHUNK, DIMENSIONS), np.float32)

    def mask(self, tape: Tape, frame: int) -> np.ndarray:
        return self._voice.mask_for(tape.noise_at(frame + SPAN) * self.gain)

    def features(self, tape: Tape, start: int, end: int, mask: np.ndarray, projection: np.ndarray, until: bool = True) -> np.ndarray:
        """Feature frames from `start`, up to `end` or to where `mask` no longer fits. Valid until the next call."""
        rows, voice = tape.rows(start - SPAN, end + SPAN), self._voice
        powers, noise = tape.powers[rows], tape.noise[rows]
        count = _fitting(noise[2 * SPAN :], self.gain, voice.floor, voice.noise, mask) if until else end - start
        _features(powers, noise, self.gain, mask, projection, self._logs, self._frames[:count])
        return self._frames[:count]

    def learn(self, tape: Tape, start: int, end: int, mask: np.ndarray, expected: np.ndarray, trust: float) -> None:
        """Move the gain so that a word heard from `start` to `end` has the mean log spectrum of its template.

        `expected` is that spectrum, and under it the share of each channel that is speech and not mask.
        """
        rows = tape.rows(start, end)
        rates = trust * max(K.lrate, 1 / (self.words + K.l0)), trust * max(K.srate, 1 / (self.words + K.s0))
        _learn(tape.powers[rows], tape.noise[rows], self.gain, mask, expected, self._logs, *rates)
        self.words += 1

    def blind_gain(self, tape: Tape, start: int, end: int) -> np.ndarray | None:
        """The gain that would make a stretch of sound like the enrolled voice, or None if it is too faint to tell."""
        rows = tape.rows(start, end)
        noise = tape.noise_at(end - 1)
        powers = tape.powers[rows]
        loudness = np.maximum(powers - noise, 0).sum(axis=1)
        loud = powers[loudness > max(loudness.max() / 30, 2 * noise.sum())]
        if len(loud) < 5:
            return None
        change = np.log(self._voice.speech / self.gain) - np.log(np.maximum(loud - noise, noise / 4)).mean(axis=0)
        level = np.log(self._voice.speech.sum()) - np.log((np.exp(np.log(np.maximum(loud - noise, noise / 4)).mean(axis=0)) * self.gain).sum())
        change = level + (change - level) * len(loud) / (len(loud) + K.shape0)
        if np.abs(change).mean() < K.look / 4.34:
            return None
        return (self.gain * np.exp(change)).astype(np.float32)


@kernel
def _fitting(noise: np.ndarray, gain: np.ndarray, floor: np.ndarray, least: np.ndarray, mask: np.ndarray) -> int:
    for j in range(len(noise)):
        drift = 1.0
        for c in range(CHANNELS):
            ratio = (floor[c] + max(least[c], noise[j, c] * gain[c])) / mask[c]
            drift *= max(ratio, 1 / ratio)
        if drift > _DRIFT:
            return j
    return len(noise)


@inlined
def _masked_logs(powers: np.ndarray, noise: np.ndarray, gain: np.ndarray, mask: np.ndarray, logs: np.ndarray) -> None:
    """Log powers over the mask, with the stream's own noise topped up to it."""
    for j in range(len(powers)):
        for c in range(CHANNELS):
            top_up = max(mask[c] - noise[j, c] * gain[c], mask[c] / np.float32(32))
            logs[j, c] = np.log((powers[j, c] * gain[c] + top_up) / mask[c])


@kernel
def _features(
    powers: np.ndarray,
    noise: np.ndarray,
    gain: np.ndarray,
    mask: np.ndarray,
    projection: np.ndarray,
    logs: np.ndarray,
    frames: np.ndarray,
) -> None:
    _masked_logs(powers[: len(frames) + 2 * SPAN], noise, gain, mask, logs)
    for j in range(len(frames)):
        for lane in range(0, DIMENSIONS, LANES):
            total = splat(0)
            for c in range(CHANNELS):
                before = after = np.float32(0)
                for i in range(SPAN):
                    before += logs[j + i, c] / np.float32(SPAN)
                    after += logs[j + SPAN + 1 + i, c] / np.float32(SPAN)
                part = splat(0)
                for k, value in enumerate((before, logs[j + SPAN, c], after)):
                    part = multiply_add(splat(value), load(projection, (k * CHANNELS + c) * DIMENSIONS + lane), part)
                total = multiply_add(part, splat(1), total)
            store(frames, j * DIMENSIONS + lane, total)


@kernel
def _learn(
    powers: np.ndarray,
    noise: np.ndarray,
    gain: np.ndarray,
    mask: np.ndarray,
    expected: np.ndarray,
    logs: np.ndarray,
    level_rate: float,
    colour_rate: float,
) -> None:
    _masked_logs(powers, noise, gain, mask, logs)
    spectrum, share, errors = expected[0], expected[1], logs[len(powers)]
    level, weight = 0.0, 0.0
    for c in range(CHANNELS):
        errors[c] = logs[: len(powers), c].mean() - spectrum[c]
        level += errors[c] * share[c]
        weight += share[c] ** 2
    level /= weight + 0.5
    for c in range(CHANNELS):
        colour = (errors[c] - level * share[c]) * share[c] / (share[c] ** 2 + 0.1)
        gain[c] *= np.exp(-level_rate * level - colour_rate * colour)
