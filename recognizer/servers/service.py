"""What the connections of both protocols share: the engines, and the limit on the number of connections."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from recognizer.config import Config
from recognizer.engine import Engine
from recognizer.errors import CwrError, GrammarError
from recognizer.loading import load
from recognizer.servers.turns import TurnNotes
from recognizer.syntax.grammar import grammar_of_words
from recognizer.text import fold

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
CACHED_ENGINES = 32

log = logging.getLogger(__name__)


class Engines:
    """The default engine, `transcribing`, and a cache of the variants of it that clients ask for."""

    def __init__(self, config: Config) -> None:
        self.config = config
        spot = config.recognition.spot
        self.transcribing = load(replace(config, recognition=replace(config.recognition, spot=()))).engine
        self._enrolled = {fold(word): word for word in self.transcribing.words}
        self._derive = functools.lru_cache(CACHED_ENGINES)(self._derive_uncached)
        if spot:
            self._derive((), tuple(spot), 0)  # what is not enrolled is refused now, not when a client comes
        self.wake_words = self._enrolled_among(spot) or self.transcribing.words

    async def for_wake_words(self, names: Iterable[str]) -> Engine:
        """Return an engine that spots the enrolled ones among `names`, or all the wake words if none is named."""
        names = names or self.wake_words
        for name in names:
            if not self._enrolled_among([name]):
                warn_once(f"a client asks for the wake word {name[:80]!r}, which is not enrolled; see `cwr-enroll`")
        return await asyncio.to_thread(self._derive, (), self._require_enrolled(names), 0)

    async def for_phrases(self, phrases: Iterable[str], alternatives: int) -> Engine:
        """Return an engine for the enrolled words of `phrases` in any order, or for the grammar if there are none."""
        words = [word for phrase in phrases for word in (phrase, *phrase.split())]
        if not (words or alternatives):
            return self.transcribing
        return await asyncio.to_thread(self._derive, self._require_enrolled(words) if words else (), (), alternatives)

    def _enrolled_among(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return the names that are an enrolled word or a phrase of enrolled words, spelt as in the profile."""
        splits = ([key] if key in self._enrolled else key.split() for key in map(fold, names))
        known = (keys for keys in splits if keys and self._enrolled.keys() >= set(keys))
        return tuple(sorted({" ".join(self._enrolled[key] for key in keys) for keys in known}))

    def _require_enrolled(self, names: Iterable[str]) -> tuple[str, ...]:
        if known := self._enrolled_among(names):
            return known
        raise GrammarError("none of the words asked for is enrolled; add them with `cwr-enroll WORD...`")

    def _derive_uncached(self, words: tuple[str, ...], spot: tuple[str, ...], alternatives: int) -> Engine:
        lone = [word for word in words if fold(word) in self._enrolled]
        grammar = None if spot else grammar_of_words(lone) if lone else self.transcribing.grammar
        return self.transcribing.derive(grammar, replace(self.config.recognition, spot=spot, alternatives=alternatives))


class Service:
    """The state that all connections share. Only the event loop's thread may use it, except for `reload`.

    A reload replaces `engines`. A stream reads that once, when it begins, so a reload never disturbs one.
    """

    def __init__(self, read_config: Callable[[], Config]) -> None:
        self._read_config = read_config
        self.engines = Engines(read_config())
        self.limits = self.engines.config.serve
        self.turn_notes = TurnNotes(self.limits.workers)
        self._connections = 0

    def reload(self) -> bool:
        """Read the profile, grammar and settings again, and return whether they are good. Any thread may call it."""
        try:
            self.engines = Engines(self._read_config())
        except (CwrError, OSError) as error:
            log.warning("reload refused: %s", error)
            return False
        log.info("reloaded: %d words", len(self.engines.transcribing.words))
        return True

    @contextlib.contextmanager
    def connection_slot(self) -> Iterator[None]:
        """Count a connection for the length of a `with` block. Raises ServerFullError at the limit."""
        if self._connections >= self.limits.max_connections:
            raise ServerFullError(f"all {self._connections} places are taken; try later, or raise max_connections")
        self._connections += 1
        try:
            yield
        finally:
            self._connections -= 1


class ServerFullError(CwrError):
    """The server has as many connections as its settings allow."""


@functools.lru_cache(100)
def warn_once(text: str) -> None:
    """Log a client's mistake. Clients retry again and again, so the same text is logged only once."""
    log.warning("%s", text)
