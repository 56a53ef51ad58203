"""Endpoint detection on a whole recorded take. `recognizer.frontend` says how it differs from the streaming VADs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB, is_active


@dataclass(frozen=True)
class TrimConfig:
    """What counts as part of the sound in a take."""

    min_power: float = 10**-2.5
    """Active frames count if they have this share of the peak's power, which is 25 dB below it."""
    sure_speech: float = 0.88
    """Fainter frames next to those count too if their probability of speech is above this."""
    max_extension: int = 8
    """The most frames that are added at each end in that way."""
    max_gap: int = 10
    """A quiet stretch of more frames than this separates two sounds."""
    min_energy: float = 1 / 50
    """A separate sound with less than this share of the strongest one's energy is a click or a breath."""


_CONFIG = TrimConfig()


class Trimmed(NamedTuple):
    """A take's (n_frames, VECTOR_SIZE) frame vectors, of which `frames[start:end]` hold what was said."""

    frames: np.ndarray
    start: int
    end: int

    @property
    def silent(self) -> bool:
        """Whether the take holds nothing but noise."""
        return bool(is_active(self.frames.T).sum() < 3)


def trim(frames: np.ndarray) -> Trimmed:
    """Find the endpoints of a take's frame vectors, of which there must be at least one.

    If the take holds speech, a separate sound that is plainly not speech, such as the click of a key, is left out.
    """
    runs = loud_runs(frames, _CONFIG.max_gap)
    speech = frames[:, SPEECH_PROB]
    peak_probs = [np.sort(speech[start:end])[-3:].mean() for start, end in runs]
    if max(peak_probs) > _CONFIG.sure_speech:
        runs = [run for run, prob in zip(runs, peak_probs, strict=True) if prob > 0.5]
    start, end = runs[0][0], runs[-1][1]
    sure = speech > _CONFIG.sure_speech
    before = np.cumprod(sure[:start][::-1][: _CONFIG.max_extension]).sum()
    after = np.cumprod(sure[end:][: _CONFIG.max_extension]).sum()
    return Trimmed(frames, int(start - before), int(end + after))


def loud_runs(frames: np.ndarray, gap: int) -> list[tuple[int, int]]:
    """Return the (start, end) frames of the sounds that are not faint, and are more than `gap` frames apart.

    There is always at least one.
    """
    power = np.exp(frames[:, LOG_ENERGY])
    active = is_active(frames.T)
    power = power * active if active.any() else power
    loud = np.flatnonzero(power >= power.max() * _CONFIG.min_power)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > gap) + 1)
    strongest = max(power[run].sum() for run in runs)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if power[run].sum() >= strongest * _CONFIG.min_energy]
