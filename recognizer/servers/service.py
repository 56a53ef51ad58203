"""What the connections of both protocols share: the engines, and the count of places."""

import asyncio
import contextlib
import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from recognizer.config import Config
from recognizer.decoding.engine import Engine
from recognizer.decoding.loading import load
from recognizer.errors import CwrError, GrammarError
from recognizer.syntax.grammar import grammar_of_words
from recognizer.text import fold

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
CACHED_ENGINES = 32


class Engines:
    """The engine that transcribes, and those that clients ask for over the same templates."""

    def __init__(self, config: Config) -> None:
        self.config, spot = config, config.recognition.spot
        self.transcribing = load(replace(config, recognition=replace(config.recognition, spot=()))).engine
        self._enrolled = {fold(word): word for word in self.transcribing.words}
        self._derive = functools.lru_cache(CACHED_ENGINES)(self._derive_anew)
        if spot:
            self._derive(tuple(spot), True)  # a word that is not enrolled is refused now, not when a client comes
        self.wake_words = self._known(spot) or self.transcribing.words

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
        grammar = None if spotting else grammar_of_words(words)
        return self.transcribing.derive(grammar, replace(self.config.recognition, spot=words if spotting else ()))


class Service:
    """For the event loop's thread only. A reload replaces `engines`, which a stream looks at when it begins."""

    def __init__(self, config: Config) -> None:
        self.engines = Engines(config)
        self.limits = config.serve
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
