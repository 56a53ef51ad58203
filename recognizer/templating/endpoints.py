"""Where the speech is in a take."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.layout import DELTA_MFCC, LOG_ENERGY, SPEECH_PROB, is_active
from recognizer.frontend.pipeline import extract

_TRIM = 10**-2.5
_SURELY_SPEECH, _REACH = 0.88, 8
"""A word is what lies within 25 dB of its peak, and up to this many frames beside that which are surely speech."""
_LONGEST_GAP = 10
"""Frames of quiet after which a faint sound is a click or a breath, not part of the word."""
_FAINT = 1 / 50
"""Of the energy of the loudest sound."""
_CONTEXT = 25
_ROOM_SHARE, _HISS, _ECHO, _ECHO_SECONDS = 0.25, 0.15, 0.6, 0.4
"""How far a take is moved towards how it would be heard in a room, and that room's amplitudes beside the speech's."""


class Trimmed(NamedTuple):
    """A take's descriptions. What was said lies from `start` to before `end`."""

    frames: np.ndarray
    start: int
    end: int

    @property
    def silent(self) -> bool:
        """Whether the take holds nothing but noise."""
        return bool(is_active(self.frames.T).sum() < 3)


def extract_take(samples: np.ndarray, rate: int) -> np.ndarray:
    """A blend of how the speech is heard alone, amid speech, and in a noisy room, as it will be in use.

    Its own end and beginning stand in for the speech around it. Other sounds would so be taken for the room's noise.
    """
    frames, start, end = trim(extract(samples, rate))
    if frames[start:end, SPEECH_PROB].mean() < 0.5:
        return frames
    context, hop = min(_CONTEXT, end - start), rate / FRAME_RATE
    spans = (end - context, end), (start, end), (start, start + context)
    joined = np.concatenate([samples[round(a * hop) : round(b * hop)] for a, b in spans])
    amid, disturbed = (extract(x, rate)[context:][: end - start] for x in (joined, _in_a_room(joined, rate)))
    if len(amid) == end - start:
        speech = frames[start:end]
        speech += (amid - speech) / 2
        speech[:, : DELTA_MFCC.stop] += _ROOM_SHARE * (disturbed - speech)[:, : DELTA_MFCC.stop]
    return frames


def _in_a_room(samples: np.ndarray, rate: int) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal(size := 1 << (len(samples) + rate // 2).bit_length(), np.float32)
    tail = noise[: (count := round(_ECHO_SECONDS * rate))] * np.logspace(0, -3, count, dtype=np.float32)
    echo = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(tail / np.linalg.norm(tail), size))
    room = _ECHO * echo + _HISS * samples.std() * (rate / 16000) ** 0.5 * noise
    return samples + room[: len(samples)].astype(np.float32)


def trim(frames: np.ndarray) -> Trimmed:
    """If the take has speech, a separate sound that plainly is none, such as the click of a key, is left out."""
    runs, speech = loud_runs(frames, _LONGEST_GAP), frames[:, SPEECH_PROB]
    surest = [np.sort(speech[start:end])[-3:].mean() for start, end in runs]
    if max(surest) > _SURELY_SPEECH:
        runs = [run for run, chance in zip(runs, surest, strict=True) if chance > 0.5]
    start, end = runs[0][0], runs[-1][1]
    before, after = (np.cumprod(side[:_REACH] > _SURELY_SPEECH).sum() for side in (speech[:start][::-1], speech[end:]))
    return Trimmed(frames, int(start - before), int(end + after))


def loud_runs(frames: np.ndarray, gap: int) -> list[tuple[int, int]]:
    """The start and end of each sound that is not faint. They are over `gap` frames apart. There is always one."""
    power, heard = np.exp(frames[:, LOG_ENERGY]), is_active(frames.T)
    power = power * heard if heard.any() else power
    loud = np.flatnonzero(power >= power.max() * _TRIM)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > gap) + 1)
    strongest = max(power[run].sum() for run in runs)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if power[run].sum() >= strongest * _FAINT]
