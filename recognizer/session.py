"""Listening from Python: live events, a grammar that can change, and questions."""

import functools
import logging
import math
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from recognizer.audio.announcer import Announcer
from recognizer.daemon.feeds import Feed
from recognizer.daemon.messages import Status
from recognizer.daemon.sources import End, Start
from recognizer.engine import Engine
from recognizer.errors import GrammarError
from recognizer.events import Event, Phrase, Rejected, State, Word
from recognizer.stream import EventStream
from recognizer.syntax.grammar import Grammar, language_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SessionConfig:
    """Times are in seconds."""

    replay: float = 30.0
    """How much audio is kept, so that what no event has covered yet can be heard again under a new grammar."""
    early_answer: float = 1.0
    """A phrase that ended longer than this before a question is no answer to it."""
    overtime: float = 5.0
    """How long after its timeout a question waits for a phrase that is under way."""
    cached_grammars: int = 16


SESSION = SessionConfig()


class Session:
    """A context manager that listens to a microphone or a file. `Recognizer.listen` makes it.

    Iterating gives its events. Audio is decoded only while the program waits for an event or an answer, so a file
    gives the same results on every run. Any thread may use it.
    """

    def __init__(self, engine: Engine, feed: Feed) -> None:
        self._feed, self._announcer = feed, Announcer()
        self._standing = self._engine = engine
        self._derive = functools.lru_cache(SESSION.cached_grammars)(
            lambda grammar: engine if grammar is engine.grammar else engine.derive(grammar, engine.config)
        )
        self._run = Start("", 1)
        self._stream: EventStream | None = None
        self._recent: deque[tuple[float, np.ndarray]] = deque()
        """The latest blocks of this run, each with the time of its first sample."""
        self._time = self._covered = 0.0
        """How far the audio has been decoded, and how far the events that were taken reach."""
        self._decoded: deque[Event] = deque()
        self._put_aside: deque[Event] = deque(maxlen=256)
        self._mode: str | None = None
        self._mid_phrase = self._open = False
        self._lock, self._turnstile = threading.Lock(), threading.Lock()
        """A question holds both. The iterator passes the turnstile at each block, so it cannot keep a question out."""

    def __enter__(self) -> Self:
        self._feed.open()
        self._open = True
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self.close()
        self._announcer.close(wait=error is None)

    def __iter__(self) -> Iterator[Event]:
        while True:
            with self._turnstile:
                self._lock.acquire()
            try:
                engine = self._engine if self._mid_phrase else self._standing
                event = self._put_aside.popleft() if self._put_aside else self._step(engine)
            except EOFError:
                return
            finally:
                self._lock.release()
            if event:
                yield event

    @property
    def grammar(self) -> Grammar | None:
        """The grammar of the events. A new one takes over as soon as no phrase is under way, and no audio is lost."""
        return self._standing.grammar

    @grammar.setter
    def grammar(self, grammar: Grammar | None) -> None:
        self._standing = self._derive(grammar and _checked(grammar))

    def ask(self, grammar: Grammar, timeout: float | None = None, *, prompt: str = "") -> Phrase | None:
        """Wait for one phrase of `grammar`, or return None if none has begun after `timeout` seconds.

        The `prompt` is spoken first, and an answer cuts it short. The timeout counts from its end. Raises EOFError
        when the file has ended or the session is closed.
        """
        asked_at, engine = self._feed.arrived, self._derive(_checked(grammar))
        self._speak(prompt, grammar)
        with self._turnstile, self._lock:
            since = self._feed.clock()
            while self._feed.clock() < since + self._patience(timeout) or self._decoded:
                event = self._step(engine)
                if isinstance(event, Phrase) and event.end >= asked_at - SESSION.early_answer:
                    self._announcer.interrupt()
                    return event
                if isinstance(event, Status):
                    log.warning("%s", event.message)
                if isinstance(event, Status | State):
                    self._put_aside.append(event)
                if self._announcer.busy():
                    since = self._feed.clock()
            self._mid_phrase = False
        return None

    def speak(self, text: str) -> None:
        """Begin to speak, after whatever is being spoken, and return at once. A session on a file stays silent."""
        self._speak(text, self.grammar)

    def close(self) -> None:
        """Stop listening. The iteration ends after the last events. A signal handler may call it."""
        self._feed.close()

    def _speak(self, text: str, grammar: Grammar | None) -> None:
        if self._feed.live and text.strip():
            self._announcer.say(text, language_of(grammar) if grammar else "en")

    def _patience(self, timeout: float | None) -> float:
        under_way = self._stream and (not self._stream.between_phrases or self._stream.guess())
        return math.inf if timeout is None else timeout + SESSION.overtime * bool(under_way)

    def _step(self, engine: Engine) -> Event | None:
        """Take the next event under `engine`, or else decode a little more and return None."""
        if not self._open:
            raise RuntimeError("the session is not listening; use it as in `with recognizer.listen() as session:`")
        if engine is not self._engine and not (self._decoded and isinstance(self._decoded[0], State | Status)):
            self._switch(engine)
        if not self._decoded:
            self._advance()
            return None
        event = self._decoded.popleft()
        if isinstance(event, Word | Phrase | Rejected):
            self._covered = max(self._covered, event.end)
        if isinstance(event, State) and event.state == "mode":
            self._mode = event.text
        if not isinstance(event, Status):
            self._mid_phrase = isinstance(event, Word) and self._engine.grammar is not None
        return event

    def _advance(self) -> None:
        item = self._feed.read()
        if isinstance(item, Start):
            self._run, self._time, self._covered = item, item.time, item.time
            self._recent.clear()
            self._stream = self._engine.stream(item.rate, item.source, item.time, self._mode)
        elif isinstance(item, np.ndarray) and self._stream:
            self._recent.append((self._time, item))
            self._time += len(item) / self._run.rate
            while self._recent[0][0] < self._time - SESSION.replay and len(self._recent) > 1:
                self._recent.popleft()
            self._decoded += self._stream.feed(item)
            self._mid_phrase &= not self._stream.between_phrases or bool(self._decoded)
        elif isinstance(item, End) and self._stream:
            self._decoded += self._stream.finish()
            self._stream = None
        elif isinstance(item, Status):
            self._decoded.append(item)

    def _switch(self, engine: Engine) -> None:
        """Forget the events that have not been taken, and decode their audio again with another engine."""
        self._engine, self._mid_phrase = engine, False
        if not self._recent:
            self._stream = self._stream and engine.stream(self._run.rate, self._run.source, self._time, self._mode)
            return
        first, rate = self._recent[0][0], self._run.rate
        skipped = max(0, round((min(self._covered, self._time) - first) * rate))
        stream = engine.stream(rate, self._run.source, first + skipped / rate, self._mode)
        self._decoded = deque(stream.feed(np.concatenate([block for _, block in self._recent])[skipped:]))
        if self._stream:
            self._stream = stream
        else:
            self._decoded += stream.finish()


def _checked(grammar: Grammar) -> Grammar:
    if not isinstance(grammar, Grammar):
        raise GrammarError(f'{grammar!r:.40} is no Grammar; make one as in Grammar("public <answer> = yes | no;")')
    return grammar
