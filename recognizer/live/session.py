"""Listening from Python: live events, a grammar that can change, and questions."""

import functools
import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

from recognizer.audio.announcer import Announcer
from recognizer.engine import Engine
from recognizer.errors import GrammarError, SessionError
from recognizer.events import Event, Phrase, Rejected, State, Status, Word
from recognizer.live.feeds import Feed
from recognizer.live.runtime import Heard, Runtime
from recognizer.live.sources import Start
from recognizer.live.utterances import UtteranceTracker
from recognizer.syntax.grammar import Grammar, language_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SessionConfig:
    """Times are in seconds."""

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

    def __init__(self, engine: Engine, reload: Callable[[], Engine], feed: Feed) -> None:
        self._base, self._reload, self._grammar = engine, reload, engine.grammar
        self._feed, self._announcer, self._runtime = feed, Announcer(), Runtime(engine)
        self._utterances = UtteranceTracker(self._runtime)
        self._engine_for = functools.lru_cache(SESSION.cached_grammars)(self._derive)
        self._covered = 0.0
        """How far the events that were taken reach."""
        self._decoded: deque[Heard] = deque()
        self._put_aside: deque[Event] = deque(maxlen=256)
        self._mid_phrase = self._entered = self._left = False
        self._lock, self._turnstile = threading.RLock(), threading.RLock()
        """A question holds both. The iterator passes the turnstile at each block, so it cannot keep a question out."""

    def __enter__(self) -> Self:
        if self._entered:
            raise SessionError("a session listens only once; get another from `recognizer.listen()`")
        self._feed.open()
        self._entered = True
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._left = True
        self.close()
        self._announcer.close(wait=error is None)

    def __iter__(self) -> Iterator[Event]:
        return filter(None, self._poll())

    @property
    def grammar(self) -> Grammar | None:
        """The grammar of the events. A new one takes over as soon as no phrase is under way, and no audio is lost."""
        return self._grammar

    @grammar.setter
    def grammar(self, grammar: Grammar | None) -> None:
        self._grammar = self._engine_for(grammar and _checked(grammar)).grammar

    def ask(
        self,
        grammar: Grammar,
        timeout: float | None = None,
        *,
        prompt: str = "",
        on_refusal: Callable[[Rejected], object] | None = None,
    ) -> Phrase | None:
        """Wait for one phrase of `grammar`, or return None if none has begun after `timeout` seconds.

        The `prompt` is spoken first, and an answer cuts it short. The timeout counts from its end. `on_refusal` is
        called with each refusal meanwhile. Raises EOFError when the file has ended or the session is closed.
        """
        earliest = self._feed.arrived - SESSION.early_answer
        self._engine_for(_checked(grammar))
        self._speak("" if self._left else prompt, grammar)
        with self._turnstile, self._lock:
            since = self._feed.clock()
            while self._feed.clock() < since + self._patience(timeout) or self._decoded:
                event = self._step(self._engine_for(grammar))
                if isinstance(event, Phrase) and event.end >= earliest:
                    self._announcer.interrupt()
                    return event
                if isinstance(event, Rejected) and event.end >= earliest and on_refusal:
                    on_refusal(event)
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

    def teach(self, text: str = "") -> tuple[str, ...]:
        """Learn from the utterance that was heard last, and return the words learnt. They count at once.

        `text` is what was really said. Without it, the words that were made out are taken to be right.
        """
        with self._turnstile, self._lock:
            learnt, warnings = self._utterances.teach(text, self._rebuild)
        for warning in warnings:
            log.warning("%s", warning)
        return learnt

    def close(self) -> None:
        """Stop listening. The iteration ends after the last events. A signal handler may call it."""
        self._feed.close()

    @property
    def _live_poll(self) -> Iterator[Event | None] | None:
        """`Commands.perform` uses this, to go on listening to a microphone during a slow action."""
        return self._poll() if self._feed.live else None

    def _poll(self) -> Iterator[Event | None]:
        """The events, and None after each moment in which there was none."""
        while True:
            with self._turnstile:
                self._lock.acquire()
            try:
                engine = self._runtime.engine if self._mid_phrase else self._engine_for(self._grammar)
                event = self._put_aside.popleft() if self._put_aside else self._step(engine)
            except EOFError:
                return
            finally:
                self._lock.release()
            yield event

    def _rebuild(self) -> Engine:
        self._base = self._reload()
        self._engine_for.cache_clear()
        return self._engine_for(self._runtime.engine.grammar)

    def _derive(self, grammar: Grammar | None) -> Engine:
        return self._base if grammar is self._base.grammar else self._base.derive(grammar, self._base.config)

    def _speak(self, text: str, grammar: Grammar | None) -> None:
        if self._feed.live and text.strip():
            if self._left:
                raise SessionError("the session has ended, so it cannot speak; call `speak` inside its `with` block")
            self._announcer.say(text, language_of(grammar) if grammar else "en")

    def _patience(self, timeout: float | None) -> float:
        under_way = self._runtime.amid_phrase or self._runtime.guess()
        return math.inf if timeout is None else timeout + SESSION.overtime * bool(under_way)

    def _step(self, engine: Engine) -> Event | None:
        """Take the next event under `engine`, or else decode a little more and return None."""
        if not self._entered:
            raise SessionError("the session is not listening; use it as in `with recognizer.listen() as session:`")
        runtime, decoded = self._runtime, self._decoded
        if engine is not runtime.engine and not (decoded and isinstance(decoded[0].event, State | Status)):
            self._switch(engine)
        if not self._decoded:
            item = self._feed.read()
            self._covered = item.time if isinstance(item, Start) else self._covered
            self._decoded += () if item is None else runtime.take(item)
            self._mid_phrase &= runtime.amid_phrase or bool(self._decoded)
            return None
        event, heard_by, *_ = self._decoded.popleft()
        self._utterances.note(event, heard_by)
        if isinstance(event, Word | Phrase | Rejected):
            self._covered = max(self._covered, event.end)
        if not isinstance(event, Status):
            self._mid_phrase = isinstance(event, Word) and heard_by.grammar is not None
        return event

    def _switch(self, engine: Engine) -> None:
        """Forget the events that have not been taken, and decode their audio again with another engine."""
        self._runtime.engine, self._mid_phrase = engine, False
        if self._decoded:
            self._runtime.dialogue.state = self._decoded[0].before
        self._decoded = deque(self._runtime.replay(self._covered))


def _checked(grammar: Grammar) -> Grammar:
    if not isinstance(grammar, Grammar):
        raise GrammarError(f'{grammar!r:.40} is no Grammar; make one as in Grammar("public <answer> = yes | no;")')
    return grammar
