"""One stream, from samples to final decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from recognizer.decoding.judge import Judge, Standard
from recognizer.frontend.ear import Ear
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.tape import CHUNK, Tape
from recognizer.matchers.interface import Found, Matcher
from recognizer.matchers.one_pass.layout import NOISE
from recognizer.training.model import Model

SHORT_PAUSE, LONG_PAUSE = -3, -4
"""Labels of decisions: a phrase that is complete has ended; any phrase has."""

_LULL = 10
"""Quiet frames after which the matcher may sleep."""
_LOOK_BACK = 8
"""Frames before a sound from which it wakes, for a soft beginning."""
_SHORTEST_NOISE, _LONGEST_NOISE = 5, 400
"""Frames of other sound that are worth reporting, and that are reported without waiting for their end."""
_TAIL = 10
"""Frames of silence imagined after the end, for a recording that is trimmed to its last word."""
_NEVER = sys.maxsize


class Decision(NamedTuple):
    """A word's label, or `NOISE`, or a pause. Times are seconds."""

    label: int
    start: float
    end: float
    emitted: float
    confidence: float


class Setup(NamedTuple):
    """What all the streams of an engine share."""

    model: Model
    new_matcher: Callable[[Tape], Matcher]
    standard: Standard
    pauses: tuple[int, int] | None
    """Frames after a word at which a short and a long pause are decided, if there are phrases."""
    keywords: frozenset[int]
    """If there are any, nothing else is reported."""


class Decoder:
    """Use from one thread at a time."""

    def __init__(self, setup: Setup, rate: int, start: float = 0.0) -> None:
        self._setup, self._ear, self._tape = setup, Ear(rate), Tape(setup.model.projection)
        self._matcher, self._judge = setup.new_matcher(self._tape), Judge(setup.standard, self._tape)
        self._start, self._rate, self._samples = start, rate, 0
        self._frame = 0
        """The next frame to decode."""
        self._heard = 0
        """The furthest that has been decoded. It is ahead of `_frame` just after waking."""
        self._asleep, self._since = True, 0
        self._position: Any = None
        self._noise: Found | None = None
        """Noise that is not reported yet, since more may follow."""
        self._pauses: list[tuple[int, int]] = []
        """The frames at which pauses fall due, with their labels."""
        self._decisions: list[Decision] = []

    def feed(self, samples: np.ndarray) -> list[Decision]:
        """Take any number of mono float32 samples."""
        self._samples += len(samples)
        self._take(self._ear.feed(samples))
        return self._drain()

    def finish(self) -> list[Decision]:
        """End the stream."""
        self._take(self._ear.finish(_TAIL + self._matcher.lookahead))
        if not self._asleep:
            self._sleep()
        self._decide(Found(LONG_PAUSE, self._frame, self._frame))
        return self._drain()

    def guess(self) -> tuple[str, ...]:
        """The likeliest words that are not final."""
        words, labels = self._setup.model.words, [] if self._asleep else self._judge.guess() + self._matcher.guess()
        return tuple(words[label] for label in labels if label < len(words) and self._wanted(label))

    @property
    def asleep(self) -> bool:
        """Whether the room is quiet, so that no word can be near."""
        return self._asleep

    def rehearse(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        self.feed(np.zeros(self._rate // 10, np.float32))
        self._take(self._setup.model.templates.sounds[: 4 * _LULL])
        self.finish()
        self._judge.hear(Found(0, 0, 2, 0), 2)

    def _drain(self) -> list[Decision]:
        decisions, self._decisions = self._decisions, []
        return decisions

    def _take(self, descriptions: np.ndarray) -> None:
        for first in range(0, len(descriptions), CHUNK):
            self._tape.append(descriptions[first : first + CHUNK])
            self._catch_up()

    def _catch_up(self) -> None:
        limit = self._tape.end - self._matcher.lookahead
        while self._frame < limit:
            due = max(self._pauses[0][0], self._heard + 1) if self._pauses else _NEVER
            (self._doze if self._asleep else self._listen)(min(limit, due))
            if self._pauses and self._frame >= max(due, self._pauses[0][0]):
                self._pause()

    def _doze(self, limit: int) -> None:
        """Pass over quiet frames, and wake the matcher a little before the first that is not."""
        self._frame = self._heard = self._tape.next_audible(self._frame, limit)
        if self._frame < limit:
            self._heard += 1
            self._frame, self._asleep = max(self._frame - _LOOK_BACK, self._since), False
            self._matcher.restart(self._frame, self._position)

    def _listen(self, limit: int) -> None:
        limit = min(limit, self._judge.due)
        lull = self._tape.next_lull(min(self._heard, limit), limit, _LULL)
        taken, found = self._matcher.advance(self._frame, min(lull + 1, limit))
        self._frame += taken
        self._heard = max(self._heard, self._frame)
        self._submit(found)
        if self._frame >= self._judge.due:
            self._accept(self._judge.review(self._frame, more_coming=bool(self._matcher.guess())))
        if self._frame > lull and self._matcher.idle:
            self._sleep()

    def _sleep(self) -> None:
        found, position = self._matcher.conclude()
        self._submit(found)
        self._accept(self._judge.close(self._frame))
        self._asleep, self._since = True, self._frame
        self._position = position if self._pauses else None  # only words that were believed lead into a phrase
        self._report_noise()

    def _pause(self) -> None:
        """A pause has fallen due. It is put off while a word may be under way."""
        label = self._pauses[0][1]
        if not self._asleep and (self._judge.guess() or self._matcher.guess()):
            self._pauses[0] = (self._frame + _LULL // 2, label)
            return
        del self._pauses[0]
        if label == LONG_PAUSE:
            if not self._asleep:
                self._sleep()
            self._position = None
        self._decide(Found(label, self._frame, self._frame))

    def _submit(self, found: list[Found]) -> None:
        for item in found:
            self._accept(self._judge.hear(item, self._frame))

    def _accept(self, rulings: list[Found]) -> None:
        for found in rulings:
            if not self._wanted(found.label):
                continue
            if found.label == NOISE:
                self._noise = self._noise._replace(end=found.end) if self._noise else found
                if found.end - self._noise.start > _LONGEST_NOISE:
                    self._report_noise()
                continue
            self._report_noise()
            self._decide(found)
            if pauses := self._setup.pauses:
                self._pauses = [(found.end + pauses[0], SHORT_PAUSE), (found.end + pauses[1], LONG_PAUSE)]

    def _wanted(self, label: int) -> bool:
        return not self._setup.keywords or label in self._setup.keywords

    def _report_noise(self) -> None:
        if self._noise and self._noise.end - self._noise.start >= _SHORTEST_NOISE:
            self._decide(self._noise)
        self._noise = None

    def _decide(self, found: Found) -> None:
        label, start, end, _, confidence = found
        needed = self._heard + self._matcher.lookahead + self._ear.delay * FRAME_RATE
        self._decisions.append(Decision(label, self._time(start), self._time(end), self._time(needed), confidence))

    def _time(self, frame: float) -> float:
        return round(self._start + min(frame / FRAME_RATE, self._samples / self._rate), 3)
