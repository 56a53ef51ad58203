"""An energy endpointer that finds the start and end of one take in live audio.

A take is a sound that stands well above the noise floor and is followed by a pause. The whole attempt is examined again
on every frame, against the recent noise floor, so a fan that starts halfway is not taken for speech.

This is not the front end's VAD, because the job differs. That one is causal, and must pass anything that might be
speech, since it only saves the search some work. This one may look back, must pick the single loudest utterance, and
must tell the user why an attempt failed. It also works on raw samples and uses no model, so what a profile stores does
not depend on the encoder, and the first prompt waits for no compilation.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from recognizer.audio.samples import Samples, clipped


@dataclass(frozen=True)
class EndpointerConfig:
    lead_seconds: float = 0.2
    """How much background noise to feed before the prompt is shown."""
    margin_seconds: float = 0.25
    """How much audio is kept on each side of a take."""
    wait_seconds: float = 10
    """How long the user has to begin speaking."""
    speech_seconds: float = 15
    """How much longer than that an attempt may go on without a pause."""
    frame_rate: int = 50
    band_hz: tuple[float, float] = (150, 7000)
    """The band whose power is measured. It lies above DC, hum and rumble."""
    median_frames: int = 5
    """The length of the running median that removes key clicks."""
    floor_frames: int = 150
    """The window for the noise floor. It is longer than any stretch of speech without a dip."""
    floor_quantile: float = 0.15
    min_peak_db: float = -65
    """The lowest peak that a take may have, in dB of full scale."""
    min_snr_db: float = 14
    """How far a take's peak must stand above the noise floor."""
    above_floor_db: float = 6
    """A frame is part of a take if it is this far above the noise floor, and within `below_peak_db` of the peak."""
    below_peak_db: float = 35


CONFIG = EndpointerConfig()


class RecordingProblem(Enum):
    """Why an attempt gave no take, and what to do about it."""

    MUTED = "the microphone sends only silence; unmute it, or allow this program to use it"
    SILENT = "nothing stood out from the room's noise; speak up, or move closer"
    CLIPPED = "that was loud enough to clip; move back, or lower the input volume"
    CUT_OFF = "the start was cut off; wait for the prompt"
    ENDLESS = "no pause followed; stop after speaking, or find a quieter place"
    BROKEN = "some audio was lost; close busy programs"


class TakeEndpointer:
    """Follows one attempt at a take, which ends after `pause` seconds of quiet. `rate` is in Hz."""

    def __init__(self, rate: int, pause: float) -> None:
        self._rate = rate
        self._frame_length = rate // CONFIG.frame_rate
        self._pause = round(pause * CONFIG.frame_rate)
        self._window = np.hanning(self._frame_length)
        hertz = np.fft.rfftfreq(self._frame_length, 1 / rate)
        self._band = (CONFIG.band_hz[0] <= hertz) & (hertz <= CONFIG.band_hz[1])
        self._unframed: Samples = np.empty(0, np.float32)
        self._frames: list[Samples] = []
        self._raw_levels: list[float] = []
        self._levels: list[float] = []

    @property
    def seconds(self) -> float:
        """The seconds of audio that have been fed."""
        return len(self._frames) / CONFIG.frame_rate

    def feed(self, block: Samples) -> Samples | RecordingProblem | None:
        """Take mono samples. Return the take with its margins, or why there is none, or None until that is known."""
        self._unframed = np.concatenate([self._unframed, block])
        while len(self._unframed) >= self._frame_length:
            frame, self._unframed = np.split(self._unframed, [self._frame_length])
            self._frames.append(frame)
            self._raw_levels.append(self._level(frame))
            self._levels.append(float(np.median(self._raw_levels[-CONFIG.median_frames :])))
            if (outcome := self._outcome()) is not None:
                return outcome
        return None

    def _level(self, frame: Samples) -> float:
        """Power in the band of speech, in dB of full scale."""
        spectrum = np.abs(np.fft.rfft((frame - frame.mean()) * self._window)[self._band])
        return float(10 * np.log10(2 * np.sum(spectrum**2) / (self._frame_length * np.sum(self._window**2)) + 1e-12))

    def _outcome(self) -> Samples | RecordingProblem | None:
        levels = np.array(self._levels)
        floor = np.quantile(levels[-CONFIG.floor_frames :], CONFIG.floor_quantile)
        peak = levels.max()
        loud = np.flatnonzero(levels > max(floor + CONFIG.above_floor_db, peak - CONFIG.below_peak_db))
        if _stands_out(peak, floor) and len(levels) - loud[-1] > self._pause:
            bursts = np.split(loud, np.flatnonzero(np.diff(loud) > self._pause) + 1)
            take = next(burst for burst in bursts if levels.argmax() in burst)
            delay = CONFIG.median_frames // 2
            return self._cut(take[0] - delay, take[-1] + 1 - delay)
        if self.seconds >= CONFIG.wait_seconds and not _stands_out(peak, np.quantile(levels, CONFIG.floor_quantile)):
            return RecordingProblem.SILENT if np.ptp(self._frames) else RecordingProblem.MUTED
        return RecordingProblem.ENDLESS if self.seconds >= CONFIG.wait_seconds + CONFIG.speech_seconds else None

    def _cut(self, first: int, end: int) -> Samples | RecordingProblem:
        if first < CONFIG.lead_seconds / 2 * CONFIG.frame_rate:
            return RecordingProblem.CUT_OFF
        margin = round(CONFIG.margin_seconds * CONFIG.frame_rate)
        samples = np.concatenate(self._frames[max(first - margin, 0) : end + margin])
        if clipped(samples, self._rate):
            return RecordingProblem.CLIPPED
        return samples


def _stands_out(peak_db: float, floor_db: float) -> bool:
    return peak_db > max(floor_db + CONFIG.min_snr_db, CONFIG.min_peak_db)
