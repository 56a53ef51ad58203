"""What the connections of both protocols share: the engines, and the count of places."""

import asyncio
import contextlib
import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from recognizer.daemon.loading import Setup
from recognizer.engine import Engine
from recognizer.errors import CwrError, GrammarError
from recognizer.syntax.grammar import grammar_of_phrases
from recognizer.text import fold

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
CACHED_ENGINES = 32


class Engines:
    """A setup's engine, and those that clients ask for over the same templates."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._recognition = recognition = setup.config.recognition
        self._enrolled = {fold(word): word for word in setup.engine.words}
        self._derive = functools.lru_cache(CACHED_ENGINES)(self._derive_anew)
        self.wake_words = self._known(recognition.spot) or tuple(setup.engine.words)
        self.transcribing = setup.engine
        if recognition.spot:
            self.transcribing = setup.engine.derive(setup.grammar, replace(recognition, spot=()))

    async def waking_on(self, names: Iterable[str]) -> Engine:
        """An engine that spots those of the words that are enrolled."""
        return await asyncio.to_thread(self._derive, self._known(names), True)

    async def limited_to(self, phrases: Iterable[str]) -> Engine:
        """An engine for the enrolled words of the phrases, in any order."""
        words = [word for phrase in phrases for word in (phrase, *phrase.split())]
        return await asyncio.to_thread(self._derive, self._known(words), False)

    def _known(self, words: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(self._enrolled[key] for key in set(map(fold, words)) if key in self._enrolled))

    def _derive_anew(self, words: tuple[str, ...], spotting: bool) -> Engine:
        if not words:
            raise GrammarError("none of the words asked for is enrolled; add them with `cwr-enroll WORD...`")
        grammar = None if spotting else grammar_of_phrases(list(words))
        return self.setup.engine.derive(grammar, replace(self._recognition, spot=words if spotting else ()))


class Service:
    """For the event loop's thread only. A reload replaces `engines`, which a stream looks at when it begins."""

    def __init__(self, setup: Setup) -> None:
        self.engines = Engines(setup)
        self.limits = setup.config.serve
        self._connections = 0

    @contextlib.contextmanager
    def place(self) -> Iterator[None]:
        """Hold one of the places for a connection."""
        if self._connections >= self.limits.max_connections:
            raise FullError(f"all {self._connections} places are taken; try later, or raise max_connections")
        self._connections += 1
        try:
            yield
        finally:
            self._connections -= 1


class FullError(CwrError):
    """There is no place for another connection."""
