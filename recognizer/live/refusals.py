"""Noticing that cwr keeps refusing, so that it can say why."""

import math
from collections import deque

from recognizer.diagnosis.causes import Refusal, likely_cause
from recognizer.events import Phrase, Rejected, State, Word
from recognizer.live.runtime import Heard
from recognizer.live.utterances import is_speech

IN_A_ROW = 3
_LONGEST, _SPAN, _REPEAT_AFTER = 8.0, 60.0, 600.0
"""The seconds of an attempt at a command, of a row of them, and until the same advice is given again."""


def is_understood(heard: Heard) -> bool:
    """Whether an event ends a row of refusals."""
    return isinstance(heard.event, Phrase | State if heard.engine.grammar else Word)


class RefusalAdviser:
    """Follows one runtime's events. Noise, long talk and what is said while cwr is asleep count for nothing."""

    def __init__(self) -> None:
        self._refusals: deque[Refusal] = deque(maxlen=IN_A_ROW)
        self._given: dict[str, float] = {}
        self._examined = -math.inf

    def note(self, heard: Heard) -> str | None:
        """Take the next event. After a few refusals in a row, return their likely cause and what to do about it."""
        event, refusals = heard.event, self._refusals
        if is_understood(heard):
            refusals.clear()
            self._examined = -math.inf
        if not (isinstance(event, Rejected) and is_speech(event) and len(heard.samples)) or event.asleep:
            return None
        if event.end - event.start < _LONGEST:
            refusals.append(Refusal(event, heard.samples, heard.rate))
        if len(refusals) < IN_A_ROW or event.end - refusals[0].event.end > _SPAN or event.end < self._examined + _SPAN:
            return None
        self._examined, cause = event.end, likely_cause(heard.engine, refusals)
        if not cause or event.end < self._given.get(cause, -math.inf) + _REPEAT_AFTER:
            return None
        self._given[cause] = event.end
        return f"refused {IN_A_ROW} times in a row: {cause}"
