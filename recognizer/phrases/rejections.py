"""Reporting what led to no phrase."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from recognizer.events import Event, Reason
from recognizer.phrases.config import PHRASES
from recognizer.phrases.reporting import EventFactory
from recognizer.phrases.segments import Segment, distance, is_own_speech, touch

_VAGUEST_FIRST: tuple[Reason, ...] = ("unknown", "incomplete")


class _Refused(NamedTuple):
    segment: Segment
    made_out: bool
    """Whether its word belongs in the event's text."""
    reason: Reason


class Rejections:
    """Collects the segments of one stream that are part of no accepted phrase, and makes events of them."""

    def __init__(self, events: EventFactory) -> None:
        self._events = events
        self._unreported: list[_Refused] = []
        self._accepted_end = -math.inf
        self.recent: deque[Segment] = deque(maxlen=PHRASES.remembered_segments)
        """The latest run of such segments, unless a phrase has been accepted since."""

    def add(self, segments: Sequence[Segment], words: Sequence[Segment] = (), reason: Reason = "incomplete") -> None:
        """Take segments in order. If some are the `words` of a refused phrase, `reason` is why it was refused."""
        words = words if any(word.verified for word in words) else ()  # or else it was mere talk
        for segment in segments:
            in_phrase = segment in words and segment.label >= 0
            own_reason = reason if in_phrase else "incomplete" if segment.verified else "unknown"
            self._unreported.append(_Refused(segment, in_phrase or (segment.verified and not words), own_reason))
            if self.recent and distance(self.recent[-1], segment) >= PHRASES.reach:
                self.recent.clear()
            self.recent.append(segment)

    def is_continued_by(self, segment: Segment) -> bool:
        """Whether a segment touches words that were just refused, and so should go into the same event."""
        return bool(self._unreported) and self._unreported[-1].made_out and touch(self._unreported[-1].segment, segment)

    def before_phrase(self, start: float, end: float, emitted: float) -> list[Event]:
        """The events to report before a phrase that has been accepted."""
        events = self.flush(emitted, start)
        self._accepted_end = end
        self.recent.clear()
        return events

    def flush(self, emitted: float, next_phrase: float = math.inf) -> list[Event]:
        """An event for each utterance or sound, except a click, or a mere "please" beside an accepted phrase."""
        if not self._unreported:
            return []
        refused, self._unreported = self._unreported, []
        events: list[Event] = []
        for group in _utterances(refused):
            start, end = group[0].segment.start, group[-1].segment.end
            text = self._events.text(one.segment.label for one in group if one.made_out)
            beside_a_phrase = min(start - self._accepted_end, next_phrase - end) < PHRASES.reach
            if text or not (beside_a_phrase or round(end - start, 3) < PHRASES.shortest_rejection):
                reason = max((one.reason for one in group), key=_precision)
                events.append(self._events.rejected([one.segment.result for one in group], emitted, reason, text))
        return events


def _precision(reason: Reason) -> int:
    return _VAGUEST_FIRST.index(reason) if reason in _VAGUEST_FIRST else len(_VAGUEST_FIRST)


def _utterances(refused: Sequence[_Refused]) -> Iterator[list[_Refused]]:
    """The words that were made out stay together with the speech that touches them. The rest is cut at pauses."""
    places = [place for place, one in enumerate(refused) if one.made_out]
    first, last = (places[0], places[-1]) if places else (0, -1)

    def belongs(place: int, edge: int) -> bool:
        own, word = refused[place].segment, refused[edge].segment
        return touch(own, word) and is_own_speech(own.speech, word)

    inside = [
        first <= place <= last or (bool(places) and belongs(place, first if place < first else last))
        for place in range(len(refused))
    ]
    group: list[_Refused] = []
    for place, one in enumerate(refused):
        pause = place and not inside[place] and distance(refused[place - 1].segment, one.segment) >= PHRASES.reach
        if group and (pause or inside[place] != inside[place - 1]):
            yield group
            group = []
        group.append(one)
    if group:
        yield group
