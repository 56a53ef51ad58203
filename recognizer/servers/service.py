"""What the connections of both protocols share: the engines, and the count of places."""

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
from recognizer.syntax.grammar import grammar_of_words
from recognizer.text import fold

MAX_MESSAGE_BYTES = 4 * 1024 * 1024
CACHED_ENGINES = 32

log = logging.getLogger(__name__)


class Engines:
    """The engine that transcribes, and those that clients ask for over the same templates."""

    def __init__(self, config: Config) -> None:
        self.config, spot = config, config.recognition.spot
        self.transcribing = load(replace(config, recognition=replace(config.recognition, spot=()))).engine
        self._enrolled = {fold(word): word for word in self.transcribing.words}
        self._derive = functools.lru_cache(CACHED_ENGINES)(self._derive_anew)
        if spot:
            self._derive((), tuple(spot), 0)  # what is not enrolled is refused now, not when a client comes
        self.wake_words = self._known(spot) or self.transcribing.words

    async def waking_on(self, names: Iterable[str]) -> Engine:
        """An engine that spots those of the words and phrases that are enrolled."""
        names = names or self.wake_words
        for name in names:
            if not self._known([name]):
                complain(f"a client asks for the wake word {name[:80]!r}, which is not enrolled; see `cwr-enroll`")
        return await asyncio.to_thread(self._derive, (), self._some(names), 0)

    async def transcribing_with(self, phrases: Iterable[str], alternatives: int) -> Engine:
        """An engine for the enrolled words of the phrases in any order, or with no phrases for the grammar."""
        words = [word for phrase in phrases for word in (phrase, *phrase.split())]
        if not (words or alternatives):
            return self.transcribing
        return await asyncio.to_thread(self._derive, self._some(words) if words else (), (), alternatives)

    def _known(self, names: Iterable[str]) -> tuple[str, ...]:
        """As enrolled, those that are one word or a phrase of words."""
        splits = ([key] if key in self._enrolled else key.split() for key in map(fold, names))
        known = (keys for keys in splits if keys and self._enrolled.keys() >= set(keys))
        return tuple(sorted({" ".join(self._enrolled[key] for key in keys) for keys in known}))

    def _some(self, names: Iterable[str]) -> tuple[str, ...]:
        if known := self._known(names):
            return known
        raise GrammarError("none of the words asked for is enrolled; add them with `cwr-enroll WORD...`")

    def _derive_anew(self, words: tuple[str, ...], spot: tuple[str, ...], alternatives: int) -> Engine:
        lone = [word for word in words if fold(word) in self._enrolled]
        grammar = None if spot else grammar_of_words(lone) if lone else self.transcribing.grammar
        return self.transcribing.derive(grammar, replace(self.config.recognition, spot=spot, alternatives=alternatives))


class Service:
    """For the event loop's thread only. A reload replaces `engines`, which a stream looks at when it begins."""

    def __init__(self, read_config: Callable[[], Config]) -> None:
        self._read_config, self.engines = read_config, Engines(read_config())
        self.limits = self.engines.config.serve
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


@functools.lru_cache(100)
def complain(text: str) -> None:
    """Tell the server's owner of a client's mistake. Clients try again and again, so it is said once."""
    log.warning("%s", text)
