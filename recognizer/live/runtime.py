"""A recognizer that runs on through gaps, pauses and reloads. It has no thread, device or socket."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from recognizer.audio.samples import Samples
from recognizer.dialogue.dialogue import Dialogue, DialogueState
from recognizer.engine import Engine
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.live.history import AudioHistory
from recognizer.live.push_to_talk import TALK
from recognizer.live.sources import End, Item, Stall, Start, TalkKey
from recognizer.stream import EventStream

KEPT_SECONDS = 60.0
SWAP_SECONDS = 10.0
"""How long a new engine waits for a pause before it cuts in."""


class Heard(NamedTuple):
    """An event, the engine that made it, and the state of the dialogue before it."""

    event: Event
    engine: Engine
    before: DialogueState
    samples: Samples
    """The audio of a phrase, a refusal or a word outside a grammar, as far as it has come in. Others have none."""
    rate: int


class Runtime:
    """Turns a source's items into events. Its streams end at every break in the audio, but its dialogue goes on.

    Any thread may set `engine`, which takes over at the next pause between phrases, and `paused`, which discards the
    audio. One thread at a time may do the rest, and must use up the iterators.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = self.stream_engine = engine
        self.paused = False
        self.dialogue, self.history = Dialogue(engine.policy), AudioHistory(KEPT_SECONDS)
        self.run, self._samples = Start("", 1), 0
        """The start of the latest stretch of audio."""
        self.stream: EventStream | None = None
        self._talk_key: TalkKey | None = None
        self._lead_in = AudioHistory(TALK.lead_in)
        """What came while the talk key was up."""
        self._pressed_at = self._unbroken_since = self._covered = self._swap_by = 0.0

    @property
    def time(self) -> float:
        """The seconds of audio that have been taken."""
        return self.run.time + self._samples / self.run.rate

    @property
    def amid_phrase(self) -> bool:
        return bool(self.stream and self.stream_engine.grammar and not self.stream.decoder.between_phrases)

    def guess(self) -> tuple[str, ...]:
        """The likeliest words after the last final one. They may change."""
        return self.stream.decoder.guess() if self.stream else ()

    def take(self, item: Item) -> Iterator[Heard]:
        """Yield the events that the source's next item makes final."""
        match item:
            case np.ndarray():
                yield from self._take_block(item)
            case Start():
                self._begin_run(item)
            case End():
                yield from self._close()
            case TalkKey():
                yield from self._close()
                self._talk_key, self._pressed_at = item, self.time
            case Stall():
                yield from self._take_stall(item.seconds)
            case _:
                yield from self._tagged([item])

    def replay(self, since: float) -> Iterator[Heard]:
        """Swap the engine now, and have the new one hear the audio from `since` on, as far as that is unbroken."""
        has_ended, start = not self.stream, min(max(since, self._unbroken_since, self.history.start), self.time)
        if has_ended and start == self.time:
            return
        yield from self._feed(self._open(start), self.history.cut(start, self.time))
        if has_ended:
            yield from self._close()

    def switch_mode(self, mode: str) -> Iterator[Heard]:
        """Go to one of the modes of `engine`, for all that has not been decided yet."""
        if self.engine is not self.stream_engine:  # the old file may lack this mode
            yield from self._close()
            self.dialogue.follow(self.engine.policy)
            self.stream_engine = self.engine
        yield from self._tagged(self.dialogue.switch_mode(mode, self.run.source))

    def _begin_run(self, start: Start) -> None:
        is_another_file = self.run.source and not start.time
        if is_another_file:
            self.dialogue.state = DialogueState()
        if is_another_file or start.rate != self.history.rate:
            self.history.clear(start.rate)
        self._lead_in.clear(start.rate)
        self.run, self._samples, self._covered, self._unbroken_since = start, 0, start.time, start.time

    def _take_stall(self, seconds: float) -> Iterator[Heard]:
        """A stall that is longer than any pause within a phrase breaks off the phrase under way."""
        engine, events = self.stream_engine, list[Event]()
        pauses = (rule.pause or 0 for rule in engine.policy.rules.values())
        if self.stream and seconds > max([engine.config.abandon_pause, *pauses]):
            events, self.stream = list(self.stream.last_events(too_late=bool(engine.grammar))), None
            self._unbroken_since = self.time
        self.dialogue.age(seconds)
        yield from self._tagged(events)

    def _take_block(self, block: Samples) -> Iterator[Heard]:
        now, samples = self.time, block
        if self.paused:
            yield from self._close()
            self._lead_in.clear(self.run.rate)
        elif self._talk_key and not self._talk_key.down:
            self._lead_in.append(now, block)
        else:
            yield from self._swap_if_due()
            if not (stream := self.stream):
                lead_in = self._lead_in.cut(now - TALK.lead_in, now)
                self._lead_in.clear(self.run.rate)
                samples, now = np.concatenate([lead_in, block]), now - len(lead_in) / self.run.rate
                stream, self._unbroken_since = self._open(now), now
            self.history.append(now, samples)
            yield from self._feed(stream, samples)
        self._samples += len(block)

    def _swap_if_due(self) -> Iterator[Heard]:
        if self.engine is self.stream_engine:
            self._swap_by = self.time + SWAP_SECONDS
        elif self.stream and self.stream.decoder.idle:
            yield from self.replay(max(self._covered, self.time - TALK.lead_in))  # a word may be beginning
        elif self.time >= self._swap_by:
            yield from self._close()

    def _open(self, start: float) -> EventStream:
        self.stream_engine, self._swap_by = self.engine, self.time + SWAP_SECONDS
        self.stream = self.stream_engine.stream(self.run.rate, self.run.source, start, self.dialogue)
        if self._talk_key:
            self.dialogue.assume_addressed(self._pressed_at + TALK.overlap)
        return self.stream

    def _feed(self, stream: EventStream, samples: Samples) -> Iterator[Heard]:
        return self._tagged(stream.decode(stream.decoder.extract(samples)))

    def _close(self) -> Iterator[Heard]:
        stream, self.stream = self.stream, None
        return self._tagged(stream.last_events() if stream else ())

    def _tagged(self, events: Iterable[Event]) -> Iterator[Heard]:
        before = self.dialogue.state
        for event in events:
            samples = np.zeros(0, np.float32)
            if isinstance(event, Word | Phrase | Rejected):
                self._covered = max(self._covered, event.end)
                if not (isinstance(event, Word) and self.stream_engine.grammar):
                    samples = self.history.utterance(event.start, event.end)
            yield Heard(event, self.stream_engine, before, samples, self.run.rate)
            before = self.dialogue.state
