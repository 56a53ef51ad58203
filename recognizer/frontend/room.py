"""One stream's level and microphone response, and its feature frames."""

import numpy as np

from recognizer.frontend.features import DIMENSIONS, SPAN, STACK
from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.tape import CHUNK, HISTORY, Tape
from recognizer.frontend.voice import Voice
from recognizer.jit import inlined, kernel
from recognizer.lanes import LANES, load, multiply_add, splat, store

_NOISE_KEPT, _DEEPEST_DIP = np.float32(0.6), np.float32(0.7)
"""The rest of the noise is subtracted, which brings out speech that is barely above it, but leaves holes to fill."""
_DRIFT = np.exp(0.25 * CHANNELS)
"""The mask is renewed when the noise has moved it by about 1 dB a channel."""
_LEVEL_RATE, _COLOUR_RATE = 0.08, 0.025
"""The share of its error that each word corrects, once the gain has settled."""
_LEVEL_LIMIT = 0.45
"""A larger error in log power counts as this, so that one shout does not drown the words after it."""
_MOST_GAIN = 1e8
"""A channel that is dead would otherwise raise its gain for ever."""
_LOUD_RANGE = 12
"""Frames count as loud down to this factor under the upper quartile, which one shout does not move."""
_COLOUR_FRAMES = 65
"""Loud frames at which the colour of unknown speech is trusted by half: that of one word is mostly its vowel's."""


class Room:
    """The input is multiplied by `gain` to bring it to the level and colour of enrollment.

    The gain learns from recognized words alone, so silence and other people cannot move it.
    """

    def __init__(self, voice: Voice, like: "Room | None" = None) -> None:
        self._voice = voice
        self.gain: np.ndarray = like.gain.copy() if like else np.ones(CHANNELS, np.float32)
        self._words: int = like._words if like else 0
        self.untried = not self._words
        """Whether the gain rests on nothing that was heard."""
        self._logs = np.empty((HISTORY + 2 * CHUNK + 1, CHANNELS), np.float32)

    def mask(self, tape: Tape, frame: int) -> np.ndarray:
        return self._voice.mask_for(tape.noise_at(frame + SPAN) * self.gain * _NOISE_KEPT)

    def fits_until(self, tape: Tape, start: int, end: int, mask: np.ndarray) -> int:
        """The first frame from `start` whose noise calls for another mask, or `end`."""
        noise = tape.noise[tape.rows(start + SPAN, end + SPAN)]
        return start + _fitting(noise, self.gain, self._voice.floor, self._voice.noise, mask)

    def features(self, tape: Tape, start: int, end: int, mask: np.ndarray, projection: np.ndarray) -> np.ndarray:
        rows, frames = tape.rows(start - SPAN, end + SPAN), np.empty((end - start, DIMENSIONS), np.float32)
        _features(tape.powers[rows], tape.noise[rows], self.gain, mask, projection, self._logs, frames)
        return frames

    def learn(self, tape: Tape, start: int, end: int, mask: np.ndarray, outline: np.ndarray, trust: float) -> None:
        """Move the gain so that a word heard from `start` to `end` comes nearer to its template's outline.

        The first words move it far, and later ones little.
        """
        rows, words = tape.rows(start, end), self._words
        rates = trust * max(_LEVEL_RATE, 1 / (words + 1.3)), trust * max(_COLOUR_RATE, 1 / (words + 1.7))
        limit = _LEVEL_LIMIT * (1 + 8 / (words + 1))
        _learn(tape.powers[rows], tape.noise[rows], self.gain, mask, outline, self._logs, *rates, limit)
        self._words, self.untried = words + 1, False

    def guessed_from(self, tape: Tape, start: int, end: int, decibels: float) -> "Room | None":
        """The room in which a sound would be like the enrolled voice, unless it is faint or within `decibels` of it."""
        powers, noise = tape.powers[tape.rows(start, end)], tape.noise_at(end - 1)
        sound = np.maximum(powers - noise, noise / 4)
        loudness = sound.sum(axis=1)
        audible = loudness > 2 * noise.sum()
        if audible.sum() < 5:
            return None
        loud = sound[audible & (loudness > np.percentile(loudness[audible], 75, method="higher") / _LOUD_RANGE)]
        heard = np.exp(np.log(loud).mean(axis=0)) * self.gain
        level = np.log(self._voice.speech.sum() / heard.sum())
        colour = np.log(self._voice.speech / heard) - level
        change = level + colour * len(loud) / (len(loud) + _COLOUR_FRAMES)
        if np.abs(change).mean() < decibels * np.log(10) / 10:
            return None
        room = Room(self._voice)
        room.untried = False
        room.gain[:] = self.gain * np.exp(change)
        return room


@kernel
def _fitting(noise: np.ndarray, gain: np.ndarray, floor: np.ndarray, least: np.ndarray, mask: np.ndarray) -> int:
    for j in range(len(noise)):
        drift = 1.0
        for c in range(CHANNELS):
            ratio = (floor[c] + max(least[c], noise[j, c] * gain[c] * _NOISE_KEPT)) / mask[c]
            drift *= max(ratio, 1 / ratio)
        if drift > _DRIFT:
            return j
    return len(noise)


@inlined
def _masked_logs(powers: np.ndarray, noise: np.ndarray, gain: np.ndarray, mask: np.ndarray, logs: np.ndarray) -> None:
    """Log powers over the mask, with the stream's own noise replaced by it."""
    for j in range(len(powers)):
        for c in range(CHANNELS):
            logs[j, c] = np.log(max(np.float32(1) + (powers[j, c] - noise[j, c]) * gain[c] / mask[c], _DEEPEST_DIP))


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
    _masked_logs(powers, noise, gain, mask, logs)
    for j in range(len(frames)):
        for lane in range(0, DIMENSIONS, LANES):
            total = splat(0)
            for k in range(STACK):
                value = splat(logs[j + k // CHANNELS, k % CHANNELS])
                total = multiply_add(value, load(projection, k * DIMENSIONS + lane), total)
            store(frames, j * DIMENSIONS + lane, total)


@kernel
def _learn(
    powers: np.ndarray,
    noise: np.ndarray,
    gain: np.ndarray,
    mask: np.ndarray,
    outline: np.ndarray,
    logs: np.ndarray,
    level_rate: float,
    colour_rate: float,
    limit: float,
) -> None:
    """Take one damped Newton step. A channel that is mostly mask counts for little."""
    _masked_logs(powers, noise, gain, mask, logs)
    spectrum, share, errors = outline[0], outline[1], logs[len(powers)]
    level, weight = 0.0, 0.5
    for c in range(CHANNELS):
        errors[c] = logs[: len(powers), c].mean() - spectrum[c]
        level += errors[c] * share[c]
        weight += share[c] ** 2
    level /= weight
    for c in range(CHANNELS):
        colour = (errors[c] - level * share[c]) * share[c] / (share[c] ** 2 + 0.1)
        step = level_rate * min(max(level, -limit), limit) + colour_rate * colour
        gain[c] = min(max(gain[c] * np.exp(-step), 1 / _MOST_GAIN), _MOST_GAIN)
