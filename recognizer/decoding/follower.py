"""One voice along one stream: its matcher, which sleeps while the room is quiet, and its judge."""

from typing import Any, NamedTuple

import numpy as np

from recognizer.decoding.judge import Judge, Standard
from recognizer.frontend.tape import Tape
from recognizer.matchers.interface import Found, NewMatcher
from recognizer.training.model import Model

LULL = 10
"""Quiet frames after which the matcher may sleep."""
_LOOK_BACK = 8
"""Frames before a sound from which it wakes, for a soft beginning."""


class Voice(NamedTuple):
    """What all the streams that follow one profile share."""

    model: Model
    new_matcher: NewMatcher
    standard: Standard


class Follower:
    def __init__(self, voice: Voice) -> None:
        self.tape = Tape(voice.model.projection)
        self._matcher, self._judge = voice.new_matcher(self.tape), Judge(voice.standard, self.tape)
        self.lookahead = self._matcher.lookahead
        self.frame = 0
        """The next frame to decode."""
        self.heard = 0
        """The furthest that has been decoded. It is ahead of `frame` just after waking."""
        self.asleep, self._since = True, 0
        self._position: Any = None

    def append(self, descriptions: np.ndarray) -> None:
        self.tape.append(descriptions)

    @property
    def ready(self) -> int:
        """The frame before which there is enough on the tape to decode."""
        return self.tape.end - self.lookahead

    def advance(self, limit: int, in_phrase: bool) -> list[Found]:
        """Decode towards the frame `limit`, and stop at any rulings. Only a believed phrase is gone on with."""
        if self.asleep:
            self._doze(limit, self._position if in_phrase else None)
            return []
        limit = min(limit, self._judge.due)
        lull = self.tape.next_lull(min(self.heard, limit), limit, LULL)
        rulings = self._judged(self._matched(min(lull + 1, limit)))
        if self.frame >= self._judge.due:
            rulings += self._judge.review(self.frame, more_coming=bool(self._matcher.guess()))
        if self.frame > lull and self._matcher.idle:
            rulings += self._sleep()
        return rulings

    def break_off(self) -> list[Found]:
        """Rule on all that is open, and wake next between phrases."""
        rulings = [] if self.asleep else self._sleep()
        self._position = None
        return rulings

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""
        return [] if self.asleep else self._judge.guess() + self._matcher.guess()

    def rehearse(self) -> None:
        """Have the judge weigh a word, whatever the matcher found."""
        self._judge.hear(Found(0, 0, 2, 0), 2)

    def _doze(self, limit: int, position: Any) -> None:
        """Pass over quiet frames, and wake the matcher a little before the first that is not."""
        self.frame = self.heard = self.tape.next_audible(self.frame, limit)
        if self.frame < limit:
            self.heard += 1
            self.frame, self.asleep = max(self.frame - _LOOK_BACK, self._since), False
            self._matcher.restart(self.frame, position)

    def _matched(self, end: int) -> list[Found]:
        taken, found = self._matcher.advance(self.frame, end)
        self.frame += taken
        self.heard = max(self.heard, self.frame)
        return found

    def _judged(self, found: list[Found]) -> list[Found]:
        return [ruling for item in found for ruling in self._judge.hear(item, self.frame)]

    def _sleep(self) -> list[Found]:
        found, self._position = self._matcher.conclude()
        self.asleep, self._since = True, self.frame
        return self._judged(found) + self._judge.close(self.frame)
