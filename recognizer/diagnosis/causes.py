"""Why some utterances in a row were refused, and one thing to do about it."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from recognizer.audio.samples import Samples, clipped
from recognizer.engine import Engine
from recognizer.events import Reason, Rejected
from recognizer.frontend.filterbank import NARROWBAND_CHANNELS, mel_power
from recognizer.frontend.pipeline import extract

_FAINT = 0.005
"""A peak of 46 dB under full scale, where a 16-bit recording has little left of soft sounds."""
_CLEAR = 100
"""Speech whose loudest frame is less than this many times, 20 dB, above the background is in noise."""
_AMPLE = 0.9
"""The defaults accept this confidence."""
_BY_REASON: dict[Reason, str] = {
    "incomplete": "only parts of commands are heard; say each to its end, with no long pause in it",
    "extra_speech": "other speech runs into the commands; pause before and after each",
    "inactive": "these commands belong to another mode or program; switch to that first",
}

_Finding = TypeVar("_Finding", bound=Hashable)


class Refusal(NamedTuple):
    event: Rejected
    samples: Samples
    """With a margin on each side."""
    rate: int


def likely_cause(engine: Engine, refusals: Sequence[Refusal]) -> str | None:
    """The first cause that most of the refusals share. There is none if they seem to be somebody else's talk."""

    def most(finding: Callable[[Refusal], _Finding | None]) -> _Finding | None:
        return _majority(map(finding, refusals), len(refusals))

    if most(lambda one: (one.event.confidence or 0) > _AMPLE):
        return "more confidence is asked for than speech often has; raise the sensitivity, or lower `confidence`"
    if most(lambda one: clipped(one.samples, one.rate)):
        return "the input is so loud that it clips; lower the microphone's volume"
    if most(lambda one: np.abs(one.samples).max() < _FAINT):
        return "the input is very faint; raise the microphone's volume, or move closer to it"
    if most(_is_noisy):
        return "the background is nearly as loud as the speech; bring the microphone closer to your mouth"
    if pair := most(lambda one: one.event.rival and tuple(sorted([one.event.doubtful or "", one.event.rival]))):
        return f"{pair[0]!r} and {pair[1]!r} sound alike; record more takes of both, or replace one with a longer word"
    if advice := most(lambda one: _BY_REASON.get(one.event.reason)):
        return advice
    if word := most(lambda one: one.event.nearest):
        return f"{word!r} no longer sounds like its takes; record it again, or correct it, as it is said now"
    if most(lambda one: _is_own_voice(engine, one)):
        return (
            "this is like none of the enrolled words; if it was meant for cwr, record those words as you say them now"
        )
    return None


def _majority(findings: Iterable[_Finding | None], count: int) -> _Finding | None:
    return next((finding for finding, times in Counter(filter(None, findings)).items() if 2 * times > count), None)


def _is_noisy(refusal: Refusal) -> bool:
    power = mel_power(refusal.samples, refusal.rate)[:, :NARROWBAND_CHANNELS].sum(axis=1)
    return bool(power.max() < _CLEAR * np.quantile(power, 0.2))


def _is_own_voice(engine: Engine, refusal: Refusal) -> bool:
    frames = extract(refusal.samples, refusal.rate)
    return any(model.speaker_id.is_like(frames) for model in engine.models.values())
