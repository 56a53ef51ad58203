"""One stream, from samples to final decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

from typing import NamedTuple

import numpy as np

from recognizer.decoding.follower import LULL, Follower, Voice
from recognizer.decoding.gaps import Noise, Pauses
from recognizer.decoding.household import Household
from recognizer.frontend.ear import Ear
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.tape import CHUNK
from recognizer.matchers.interface import Found
from recognizer.matchers.labels import NOISE, PAUSE

BREAK = -3
"""The label of a pause that ends any phrase. A shorter one is a `PAUSE`."""

_TAIL = 10
"""Frames of silence imagined after the end, for a recording that is trimmed to its last word."""


class Decision(NamedTuple):
    """A word's label, or `NOISE`, `PAUSE` or `BREAK`. Times are seconds. The rest is as in `Found`."""

    label: int
    start: float
    end: float
    emitted: float
    confidence: float
    nearest: int = -1
    voice: int = 0
    others: tuple[tuple[int, float], ...] = ()


class Setup(NamedTuple):
    """What all the streams of an engine share."""

    voices: tuple[Voice, ...]
    words: tuple[str, ...]
    """Those of all the voices. A label is a place among them."""
    pauses: tuple[int, ...]
    """The lengths of pause that matter to phrases, in frames. The longest is a `BREAK`."""
    keywords: frozenset[int]
    """If there are any, nothing else is reported."""


class Decoder:
    """Use from one thread at a time."""

    def __init__(self, setup: Setup, rate: int, start: float = 0.0) -> None:
        self._setup, self._start, self._rate, self._samples = setup, start, rate, 0
        self._ear = Ear(rate)
        self._follower = Household(setup.voices, setup.words) if setup.voices[1:] else Follower(*setup.voices)
        self._noise, self._pauses = Noise(), Pauses(setup.pauses)

    def feed(self, samples: np.ndarray) -> list[Decision]:
        """Take any number of mono float32 samples."""
        self._samples += len(samples)
        return self._decode(self._ear.feed(samples))

    def finish(self) -> list[Decision]:
        """End the stream."""
        return self._decode(self._ear.finish(_TAIL + self._follower.lookahead)) + self._decided(self._break())

    def take_over(self, other: "Decoder") -> None:
        """Go on with the stream of a decoder that is asleep. A word may be beginning in what that has not decoded."""
        tape, first = other._follower.tape, other._follower.frame
        self._ear, self._start = other._ear, other._start + first / FRAME_RATE
        self._samples = other._samples - round(first * self._rate / FRAME_RATE)
        self._follower.append(tape.descriptions(first, tape.end))

    def guess(self) -> tuple[str, ...]:
        """The likeliest words that are not final."""
        words = self._setup.words
        return tuple(words[label] for label in self._follower.guess() if label < len(words) and self._wanted(label))

    @property
    def asleep(self) -> bool:
        """Whether the room is quiet, so that no word can be near."""
        return self._follower.asleep

    def rehearse(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        self.feed(np.zeros(self._rate // 10, np.float32))
        self._decode(self._setup.voices[0].model.templates.sounds[: 4 * LULL])
        self.finish()
        self._follower.rehearse()

    def _decode(self, descriptions: np.ndarray) -> list[Decision]:
        follower, decisions = self._follower, []
        for first in range(0, len(descriptions), CHUNK):
            follower.append(descriptions[first : first + CHUNK])
            limit = follower.ready
            while follower.frame < limit:
                decisions += self._step(limit)
        return decisions

    def _step(self, limit: int) -> list[Decision]:
        """Match and judge up to the next thing that happens, merge the noise, time the pause, and read the clock."""
        due = max(self._pauses.due, self._follower.heard + 1)
        rulings = self._follower.advance(min(limit, due), in_phrase=bool(self._pauses))
        found = self._merged(rulings)
        if self._follower.frame >= max(due, self._pauses.due):
            found += self._paused()
        return self._decided(found)

    def _merged(self, rulings: list[Found]) -> list[Found]:
        found = []
        for ruling in rulings:
            if not self._wanted(ruling.label):
                continue
            if ruling.label == NOISE:
                found += self._noise.add(ruling)
            else:
                found += [*self._noise.release(), ruling]
                self._pauses.begin(ruling.end)
        return found + self._noise.release() if self._follower.asleep else found

    def _paused(self) -> list[Found]:
        """A pause has fallen due. It is put off while a word may be under way."""
        if self._follower.guess():
            self._pauses.put_off(self._follower.frame + LULL // 2)
            return []
        self._pauses.reported()
        return [Found(PAUSE, self._pauses.since, self._follower.frame)] if self._pauses else self._break()

    def _break(self) -> list[Found]:
        return [*self._merged(self._follower.break_off()), Found(BREAK, self._pauses.since, self._follower.frame)]

    def _wanted(self, label: int) -> bool:
        return not self._setup.keywords or label in self._setup.keywords

    def _decided(self, found: list[Found]) -> list[Decision]:
        time, needed = self._time, self._follower.heard + self._follower.lookahead + self._ear.delay * FRAME_RATE
        return [Decision(item.label, time(item.start), time(item.end), time(needed), *item[4:]) for item in found]

    def _time(self, frame: float) -> float:
        return round(self._start + min(frame / FRAME_RATE, self._samples / self._rate), 3)
