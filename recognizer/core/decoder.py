"""One stream, from samples to final decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from recognizer.core.acoustics import Acoustics
from recognizer.core.matcher import Found, Matcher
from recognizer.core.model import Model
from recognizer.frontend.features import SPAN
from recognizer.frontend.filterbank import FRAME_RATE, Filterbank
from recognizer.frontend.room import Room
from recognizer.frontend.tape import CHUNK, Tape
from recognizer.search.layout import NOISE

SHORT_PAUSE, LONG_PAUSE = -3, -4
"""Labels of decisions: a phrase that is complete has ended; any phrase has."""

_LULL = 10
"""Quiet frames after which the matcher may sleep."""
_RESTLESS = 150
"""It may also sleep after this many frames with no word, so that a room that is never quiet gets its second look."""
_LOOK_BACK = 8
"""Frames before a sound from which it wakes, for a soft beginning."""
_LONGEST_REPLAY = 400
_WORTH_A_LOOK, _FAR_OUT = 4, 15
"""Errors of gain in decibels: the search copes with less than the first, and is not believed beyond the second."""
_DROWNED = 3.8
"""The masking at which speech as loud as at enrollment could hardly be made out."""
_CONVINCING = 0.6
"""The mean confidence that words must have on a second look."""
_SHORTEST_NOISE = 5
_STRIDE = 32
"""Feature frames made at once. Those after a word are wasted, since the word moves the gain."""
_TAIL = 10
"""Frames of room tone imagined after the end, for a recording that is trimmed to its last word."""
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
    new_matcher: Callable[[], Matcher]
    pauses: tuple[int, int] | None = None
    """Frames after a word at which a short and a long pause are decided, if there are phrases."""


class Decoder:
    """Use from one thread at a time."""

    def __init__(self, setup: Setup, rate: int, start: float = 0.0, after: "Decoder | None" = None) -> None:
        self._setup, self._matcher = setup, setup.new_matcher()
        self._acoustics = self._earlier = setup.model.acoustics
        voice = setup.model.templates.voice
        self._filterbank = Filterbank(rate)
        self._room: Room = Room(voice, after._room if after else None)
        self._tape: Tape = Tape(after._tape.latest_noise if after else voice.noise, voice.speech / self._room.gain)
        self._start, self._rate, self._samples = start, rate, 0
        self._frame = 0
        """The next frame to decode."""
        self._heard = 0
        """The furthest that has been decoded. It is ahead of `_frame` just after waking."""
        self._asleep, self._since = True, 0
        self._position: Any = None
        self._unexplained: int | None = None
        """Where sound begins that has come since waking, or after noise since the last word, and has given no word."""
        self._noise: Found | None = None
        """Noise that is not reported yet, since more may follow and a second look may find words in it."""
        self._pauses: list[tuple[int, int]] = []
        """The frames at which pauses fall due, with their labels."""
        self._decisions: list[Decision] = []

    def feed(self, samples: np.ndarray) -> list[Decision]:
        """Take any number of mono float32 samples."""
        self._samples += len(samples)
        self._take(self._filterbank.feed(samples))
        return self._drain()

    def finish(self) -> list[Decision]:
        """End the stream."""
        self._take(self._filterbank.finish())
        self._take(np.tile(self._tape.latest_noise, (_TAIL + self._matcher.lookahead, 1)))
        while not self._asleep:
            self._sleep()
            self._catch_up()
        self._decide(Found(LONG_PAUSE, self._frame, self._frame))
        return self._drain()

    def guess(self) -> tuple[str, ...]:
        """The likeliest words that are not final."""
        words = self._setup.model.words
        return () if self._asleep else tuple(words[label] for label in self._matcher.guess() if label < len(words))

    @property
    def asleep(self) -> bool:
        """Whether the room is quiet, so that no word can be near."""
        return self._asleep

    def rehearse(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        self.feed(np.zeros(self._rate // 10, np.float32))
        self._take(self._setup.model.templates.sounds[:_STRIDE, 1] + self._acoustics.mask)
        self.finish()
        self._room.learn(self._tape, 0, 1, self._acoustics.mask, self._acoustics.outlines[0], 0.0)

    def _drain(self) -> list[Decision]:
        decisions, self._decisions = self._decisions, []
        return decisions

    def _take(self, powers: np.ndarray) -> None:
        for first in range(0, len(powers), CHUNK):
            self._tape.append(powers[first : first + CHUNK])
            self._catch_up()

    def _catch_up(self) -> None:
        limit = self._tape.end - SPAN - self._matcher.lookahead
        while self._frame < limit:
            due = max(self._pauses[0][0], self._heard + 1) if self._pauses else _NEVER
            (self._doze if self._asleep else self._listen)(min(limit, due))
            if self._pauses and self._frame >= max(due, self._pauses[0][0]):
                self._pause()

    def _doze(self, limit: int) -> None:
        """Pass over quiet frames, and wake the matcher a little before the first loud one."""
        self._frame = self._heard = self._tape.next_loud(self._frame, limit)
        if self._frame < limit:
            self._heard += 1
            self._frame = self._since = max(self._frame - _LOOK_BACK, self._since)
            self._asleep, self._unexplained = False, self._frame
            self._matcher.restart(self._frame, self._position)

    def _listen(self, limit: int) -> None:
        limit = min(limit, self._frame + _STRIDE)
        lull = self._tape.next_lull(min(self._heard, limit), limit, _LULL)
        if self._unexplained is not None and self._frame - self._unexplained >= _RESTLESS - _STRIDE:
            lull = min(lull, self._frame + (self._unexplained - self._frame) % _RESTLESS)
        taken, found = self._advance(self._frame, min(lull + 1, limit))
        self._frame += taken
        self._heard = max(self._heard, self._frame)
        if self._starts_over(found):
            return
        for item in found:
            self._accept(item)
        if self._frame > lull and self._matcher.idle:
            self._sleep()

    def _advance(self, start: int, end: int) -> tuple[int, list[Found]]:
        """Match some frames from `start`, with templates adapted to the noise there."""
        room, tape = self._room, self._tape
        if (stop := room.fits_until(tape, start, end, self._acoustics.mask)) == start:
            self._acoustics, self._earlier = self._earlier, self._acoustics  # noises come and go
            while (stop := room.fits_until(tape, start, end, self._acoustics.mask)) == start:
                self._acoustics = Acoustics.of(self._setup.model.templates, room.mask(tape, start))
        acoustics = self._acoustics
        frames = room.features(tape, start, stop + self._matcher.lookahead, acoustics.mask, acoustics.projection)
        return self._matcher.advance(acoustics, frames)

    def _sleep(self) -> None:
        found, position = self._matcher.conclude()
        if self._starts_over(found):
            return
        for item in found:
            self._accept(item)
        if self._unexplained is not None and (better := self._second_look(self._unexplained)):
            self._noise, (found, position) = None, better
            for item in found:
                self._accept(item)
        self._report_noise()
        self._asleep, self._since, self._position = True, self._frame, position

    def _starts_over(self, found: list[Found]) -> bool:
        """If a stream's first word is far from the level of enrollment, go back and hear it at a better gain.

        Otherwise its loudest sounds would pass for words, and the rest for pauses. A loud word may be one shout, so it
        counts only if the noise is too loud as well.
        """
        if not self._room.untried or all(item.label < 0 for item in found):
            return False
        frame = max(self._since, self._frame - _LONGEST_REPLAY)
        room = self._room.guessed_from(self._tape, frame, self._frame, _FAR_OUT)
        if not room or (np.log(room.gain).mean() < 0 and self._acoustics.masking < _DROWNED):
            return False
        self._room, self._noise = room, None
        self._frame = self._since = self._unexplained = frame
        self._matcher.restart(frame, None)
        return True

    def _second_look(self, frame: int) -> tuple[list[Found], Any] | None:
        """Decode a sound that held no word again, at the gain that it suggests, and keep that gain if words come of it.

        This is what finds the first word through another microphone, or after the speaker has moved.
        """
        frame = max(frame, self._frame - _LONGEST_REPLAY)
        room = self._room.guessed_from(self._tape, frame, self._frame, _WORTH_A_LOOK)
        if room is None:
            return None
        before, self._room, found = (self._room, self._acoustics, self._earlier), room, list[Found]()
        self._matcher.restart(frame, self._position if frame == self._since else None)
        while frame < self._frame:
            taken, more = self._advance(frame, self._frame)
            frame, found = frame + taken, found + more
        last, position = self._matcher.conclude()
        confidences = [item.confidence for item in found + last if item.label >= 0]
        if confidences and np.mean(confidences) > _CONVINCING:
            return found + last, position
        self._room, self._acoustics, self._earlier = before
        return None

    def _pause(self) -> None:
        """A pause has fallen due. It is put off while a word may be under way."""
        label = self._pauses[0][1]
        if not self._asleep and self._matcher.guess():
            self._pauses[0] = (self._frame + _LULL // 2, label)
            return
        del self._pauses[0]
        if label == LONG_PAUSE:
            if not self._asleep:
                self._sleep()
            self._position = None
        self._decide(Found(label, self._frame, self._frame))

    def _accept(self, found: Found) -> None:
        label, start, end, confidence, template = found
        if label == NOISE:
            self._noise = self._noise._replace(end=end) if self._noise else found
            self._unexplained = start if self._unexplained is None else self._unexplained
            if end - self._noise.start > _LONGEST_REPLAY:
                self._report_noise()
            return
        self._report_noise()
        self._decide(found)
        self._unexplained = None
        if template >= 0 and start >= self._tape.origin:
            acoustics = self._acoustics
            self._room.learn(self._tape, start, end, acoustics.mask, acoustics.outlines[template], confidence)
        if pauses := self._setup.pauses:
            self._pauses = [(end + pauses[0], SHORT_PAUSE), (end + pauses[1], LONG_PAUSE)]

    def _report_noise(self) -> None:
        if self._noise and self._noise.end - self._noise.start >= _SHORTEST_NOISE:
            self._decide(self._noise)
        self._noise = None

    def _decide(self, found: Found) -> None:
        label, start, end, confidence, _ = found
        needed = self._heard + SPAN + self._matcher.lookahead + self._filterbank.delay * FRAME_RATE
        self._decisions.append(Decision(label, self._time(start), self._time(end), self._time(needed), confidence))

    def _time(self, frame: float) -> float:
        return round(self._start + min(frame / FRAME_RATE, self._samples / self._rate), 3)
