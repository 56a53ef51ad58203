"""Noticing that a client's audio is not at the sample rate that it states."""

import asyncio
import math
import time
from collections.abc import Sequence

from recognizer.audio.samples import Samples
from recognizer.decoding.results import Decision
from recognizer.engine import Engine
from recognizer.events import Event, Rejected, Word
from recognizer.live.history import AudioHistory
from recognizer.servers.service import warn_once

_RATES = (8000, 16000, 24000, 32000, 48000)
"""Speech at 22,050 or 44,100 Hz is understood at the nearest of these."""
_SECONDS, _ATTEMPTS = 15, 3
_SURE, _AUDIBLE = 0.95, 0.01
_CPU_SHARE = 0.05
"""The most of a process's time that all the checks may take."""


class RateCheck:
    """Follows one stream until its first sure word, and meanwhile tries its audio at other rates a few times."""

    _resting_until = 0.0

    def __init__(self, engine: Engine, rate: int) -> None:
        self._engine, self._attempts, self._history = engine, _ATTEMPTS, AudioHistory(_SECONDS)
        self._history.clear(rate)
        self._tried_until = 0.0

    def append(self, start: float, samples: Samples) -> None:
        if self._attempts:
            self._history.append(start, samples)

    def note(self, events: Sequence[Event], now: float, has_ended: bool = False) -> None:
        """Take the stream's next events, on the event loop. The client does not wait for a check.

        Speech that is played much too slowly is no speech at all, and so is not even refused.
        """
        history = self._history
        is_due = Rejected in map(type, events) or has_ended or now > self._tried_until + _SECONDS
        if any(isinstance(event, Word) and event.confidence > _SURE for event in events):
            self._attempts = 0
            history.clear(history.rate)
        elif is_due and self._attempts and time.monotonic() >= RateCheck._resting_until:
            samples, self._tried_until = history.cut(now - _SECONDS, now), now
            if samples.max(initial=0) > _AUDIBLE:
                self._attempts, RateCheck._resting_until = self._attempts - 1, math.inf
                asyncio.get_running_loop().run_in_executor(None, self._check, samples)

    def _check(self, samples: Samples) -> None:
        began, stated = time.thread_time(), self._history.rate
        try:
            shares = {rate: _understood(self._engine, samples, rate) for rate in {stated, *_RATES}}
        finally:
            RateCheck._resting_until = time.monotonic() + (time.thread_time() - began) / _CPU_SHARE
        if shares[rate := max(shares, key=shares.__getitem__)] > 0.5 and not shares[stated]:
            warn_once(
                f"audio that a client sends as {stated} Hz is understood only at about {rate} Hz; "
                "have the client state its true sample rate"
            )


def _understood(engine: Engine, samples: Samples, rate: int) -> float:
    """The share of the sound that is surely words at this rate, times their confidence."""
    decisions = [one for one in engine.results(samples, rate) if isinstance(one, Decision)]
    sure = [(one, one.verdict.confidence) for one in decisions if one.verdict and not one.refusal]
    seconds = sum((one.end - one.start) * confidence for one, confidence in sure if confidence > _SURE)
    return seconds and seconds / sum(one.end - one.start for one in decisions)
