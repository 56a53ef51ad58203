"""One stream, from samples to final decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

import sys
from typing import NamedTuple

import numpy as np

from recognizer.core.acoustics import Acoustics
from recognizer.core.matcher import Matcher
from recognizer.frontend.features import SPAN
from recognizer.frontend.filterbank import FRAME_RATE, Filterbank
from recognizer.frontend.room import Room
from recognizer.frontend.tape import CHUNK, Tape
from recognizer.knobs import K
from recognizer.search.layout import NOISE
from recognizer.search.search import Span
from recognizer.training.train import Templates

SHORT_PAUSE, LONG_PAUSE = -3, -4
"""Labels of decisions: a phrase that is complete has ended; any phrase has."""

_LULL = 10
"""Quiet frames after which the search may sleep."""
_LOOK_BACK = 8
"""Frames before a sound from which it wakes, for a soft beginning."""
_LONGEST_REPLAY = 400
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


class Decoder:
    """Use from one thread at a time."""

    def __init__(self, templates: Templates, acoustics: Acoustics, matcher: Matcher, words, pauses, rate: int, start: float = 0.0, after: "Decoder | None" = None) -> None:
        self._templates, self._acoustics, self._matcher, self._words, self._pauses = templates, acoustics, matcher, words, pauses
        self._filterbank, self._room = Filterbank(rate), Room(templates.voice)
        noise = templates.voice.noise
        if after:
            noise, self._room.gain[:], self._room.words = after._tape.noise_at(after._tape.end - 1), after._room.gain, after._room.words
        self._tape = Tape(noise, templates.voice.speech / self._room.gain)
        self._start, self._rate, self._samples = start, rate, 0
        self._frame = self._heard = self._turned = 0
        self._asleep, self._position, self._recognized = True, None, False
        self._deadline, self._deadlines = _NEVER, []
        self._decisions: list[Decision] = []

    def feed(self, samples: np.ndarray) -> list[Decision]:
        self._samples += len(samples)
        self._take(self._filterbank.feed(samples))
        return self._drain()

    def finish(self) -> list[Decision]:
        self._take(self._filterbank.finish())
        self._take(np.tile(self._tape.noise_at(self._tape.end - 1), (_TAIL + self._matcher.lookahead, 1)))
        if not self._asleep:
            self._sleep()
        self._decide(Span(LONG_PAUSE, self._frame, self._frame))
        return self._drain()

    def guess(self) -> tuple[str, ...]:
        return () if self._asleep else tuple(self._words[label] for label in self._matcher.guess() if label < len(self._words))

    @property
    def idle(self) -> bool:
        return self._asleep

    def _drain(self) -> list[Decision]:
        decisions, self._decisions = self._decisions, []
        return decisions

    def _take(self, powers: np.ndarray) -> None:
        for first in range(0, len(powers), CHUNK):
            self._tape.append(powers[first : first + CHUNK])
            limit = self._tape.end - SPAN - self._matcher.lookahead
            while self._frame < limit:
                (self._doze if self._asleep else self._listen)(min(limit, self._deadline))
                if self._frame >= self._deadline:
                    self._time_out()

    def _doze(self, limit: int) -> None:
        self._frame = self._heard = self._tape.next_loud(self._frame, limit)
        if self._frame < limit:
            self._heard += 1
            self._frame = self._turned = max(self._frame - _LOOK_BACK, self._turned)
            self._asleep = self._recognized = False
            self._matcher.restart(self._frame, self._position)

    def _listen(self, limit: int) -> None:
        limit = min(limit, self._frame + _STRIDE)
        lull = self._tape.next_lull(min(self._heard, limit), limit, _LULL)
        taken, spans = self._advance(self._frame, min(lull + 1, limit))
        self._frame += taken
        self._heard = max(self._heard, self._frame)
        for span in spans:
            self._decide(span)
        if self._frame > lull and self._matcher.idle:
            self._sleep()

    def _advance(self, start: int, end: int) -> tuple[int, list[Span]]:
        frames = self._room.features(self._tape, start, end, self._acoustics.mask, self._acoustics.projection)
        if len(frames) == 0:
            self._acoustics = Acoustics.of(self._templates, self._room.mask(self._tape, start))
            return 0, []
        return self._matcher.advance(self._acoustics, frames)

    def _sleep(self) -> None:
        spans, position = self._matcher.conclude()
        if not self._recognized and all(span.label < 0 for span in spans):
            spans, position = self._second_look() or (spans, position)
        for span in spans:
            self._decide(span)
        self._asleep, self._position, self._turned = True, position, self._frame

    def _second_look(self) -> tuple[list[Span], np.ndarray | None] | None:
        frame = max(self._turned, self._frame - _LONGEST_REPLAY)
        gain = self._room.blind_gain(self._tape, frame, self._frame)
        if gain is None:
            return None
        before, self._room.gain, spans = (self._room.gain, self._acoustics), gain, []
        self._matcher.restart(frame, self._position)
        while frame < self._frame:
            taken, found = self._advance(frame, self._frame)
            frame, spans = frame + taken, spans + found
        found, position = self._matcher.conclude()
        spans += found
        words = [self._matcher.confidence(span) for span in spans if span.label >= 0]
        if words and np.mean(words) > K.look_conf:
            self._room.words = 0
            return spans, position
        self._room.gain, self._acoustics = before
        return None

    def _time_out(self) -> None:
        if not self._asleep and self._matcher.guess():
            self._deadline = self._frame + _LULL // 2
            return
        label = self._deadlines.pop(0)[1]
        self._deadline = max(self._deadlines[0][0], self._frame + 1) if self._deadlines else _NEVER
        if label == LONG_PAUSE:
            if not self._asleep:
                self._sleep()
            self._position = None
        self._decide(Span(label, self._frame, self._frame))

    def _decide(self, span: Span) -> None:
        if span.label == NOISE and span.end - span.start < _SHORTEST_NOISE:
            return
        confidence = 0.0
        if span.label >= 0:
            confidence, self._recognized = self._matcher.confidence(span), True
            if span.template >= 0 and span.start >= self._tape.origin:
                acoustics = self._acoustics
                self._room.learn(self._tape, span.start, span.end, acoustics.mask, acoustics.outlines[span.template], confidence)
            if self._pauses:
                self._deadlines = [(span.end + self._pauses[0], SHORT_PAUSE), (span.end + self._pauses[1], LONG_PAUSE)]
                self._deadline = max(self._deadlines[0][0], self._heard + 1)
        needed = (self._heard + SPAN + self._matcher.lookahead) / FRAME_RATE + self._filterbank.delay
        times = (span.start / FRAME_RATE, span.end / FRAME_RATE, needed)
        start, end, emitted = (round(self._start + min(time, self._samples / self._rate), 3) for time in times)
        self._decisions.append(Decision(span.label, start, end, emitted, confidence))
