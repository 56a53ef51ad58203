"""Finding the start and end of one take in live audio.

A take is a sound that stands well above the room and is followed by a pause. The whole attempt is judged afresh
on every frame, against the room as it has lately been, so a fan that starts halfway is never taken for speech.
"""

from enum import Enum

import numpy as np

from recognizer.audio.samples import Samples, clipped

LEAD_SECONDS = 0.2
"""How much of the room to feed before the prompt is shown."""
MARGIN_SECONDS = 0.25
WAIT_SECONDS = 10
MAX_SECONDS = 15

_FRAMES_A_SECOND = 50
_BAND_HZ = (150, 7000)  # above DC, hum and rumble
_SMOOTHING_FRAMES = 5  # a running median, which removes key clicks
_ROOM_FRAMES = 150  # longer than any stretch of speech with no dip in it
_ROOM_QUANTILE = 0.15
_FAINTEST_DB = -65
_CONTRAST_DB = 14  # of a take's peak over the room
_ABOVE_ROOM_DB = 6  # a frame is part of a take if it is this far above the room...
_BELOW_PEAK_DB = 35  # ... and no further than this below the peak


class RecordingProblem(Enum):
    """Why an attempt gave no take, and what to do about it."""

    MUTED = "the microphone sends only silence; unmute it, or allow this program to use it"
    SILENT = "nothing stood out from the room's noise; speak up, or move closer"
    CLIPPED = "that was loud enough to clip; move back, or lower the input volume"
    CUT_OFF = "the start was cut off; wait for the prompt"
    ENDLESS = "no pause followed; stop after speaking, or find a quieter place"
    BROKEN = "some audio was lost; close busy programs"


class TakeEndpointer:
    """One attempt at a take, which ends after `pause` seconds of quiet."""

    def __init__(self, rate: int, pause: float) -> None:
        self._rate = rate
        self._frame = rate // _FRAMES_A_SECOND
        self._pause = round(pause * _FRAMES_A_SECOND)
        self._window = np.hanning(self._frame)
        hertz = np.fft.rfftfreq(self._frame, 1 / rate)
        self._band = (_BAND_HZ[0] <= hertz) & (hertz <= _BAND_HZ[1])
        self._unframed: Samples = np.empty(0, np.float32)
        self._frames: list[Samples] = []
        self._raw_levels: list[float] = []
        self._levels: list[float] = []

    @property
    def seconds(self) -> float:
        """How much audio has been fed."""
        return len(self._frames) / _FRAMES_A_SECOND

    def feed(self, block: Samples) -> Samples | RecordingProblem | None:
        """The take with some room tone on each side, or why there is none. None until that is known."""
        self._unframed = np.concatenate([self._unframed, block])
        while len(self._unframed) >= self._frame:
            frame, self._unframed = np.split(self._unframed, [self._frame])
            self._frames.append(frame)
            self._raw_levels.append(self._level(frame))
            self._levels.append(float(np.median(self._raw_levels[-_SMOOTHING_FRAMES:])))
            if (outcome := self._outcome()) is not None:
                return outcome
        return None

    def _level(self, frame: Samples) -> float:
        """Power in the band of speech, in dB of full scale."""
        spectrum = np.abs(np.fft.rfft((frame - frame.mean()) * self._window)[self._band])
        return float(10 * np.log10(2 * np.sum(spectrum**2) / (self._frame * np.sum(self._window**2)) + 1e-12))

    def _outcome(self) -> Samples | RecordingProblem | None:
        levels = np.array(self._levels)
        peak, room = levels.max(), np.quantile(levels[-_ROOM_FRAMES:], _ROOM_QUANTILE)
        loud = np.flatnonzero(levels > max(room + _ABOVE_ROOM_DB, peak - _BELOW_PEAK_DB))
        heard = peak > max(room + _CONTRAST_DB, _FAINTEST_DB)
        if heard and len(levels) - loud[-1] > self._pause:
            bursts = np.split(loud, np.flatnonzero(np.diff(loud) > self._pause) + 1)
            take = next(burst for burst in bursts if levels.argmax() in burst)
            return self._cut(take[0] - _SMOOTHING_FRAMES // 2, take[-1] + 1 - _SMOOTHING_FRAMES // 2)
        if self.seconds >= WAIT_SECONDS and peak <= max(
            np.quantile(levels, _ROOM_QUANTILE) + _CONTRAST_DB, _FAINTEST_DB
        ):
            return RecordingProblem.SILENT if np.ptp(self._frames) else RecordingProblem.MUTED
        return RecordingProblem.ENDLESS if self.seconds >= WAIT_SECONDS + MAX_SECONDS else None

    def _cut(self, first: int, end: int) -> Samples | RecordingProblem:
        if first < LEAD_SECONDS / 2 * _FRAMES_A_SECOND:
            return RecordingProblem.CUT_OFF
        margin = round(MARGIN_SECONDS * _FRAMES_A_SECOND)
        samples = np.concatenate(self._frames[max(first - margin, 0) : end + margin])
        if clipped(samples, self._rate):
            return RecordingProblem.CLIPPED
        return samples
