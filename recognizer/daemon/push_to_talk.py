"""Listening only while a key is held."""

import contextlib
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from recognizer.actions.desktop.names import BUTTONS, lower_case, parse_chords
from recognizer.actions.step import FailedError
from recognizer.daemon.sources import Item, Source, Start, TalkKey
from recognizer.errors import ConfigError


@dataclass(frozen=True)
class TalkTiming:
    """All times are in seconds."""

    lead_in: float = 0.5
    """How much audio from before the press is decoded, since people begin to speak as they press."""
    overlap: float = 0.06
    """A word counts only if it goes on this long after the press. Where a word ends is not known more exactly."""
    tail: float = 0.12
    """How much is decoded after the release, since the microphone's audio is late."""
    poll: float = 0.15
    """How often the key is looked at while no audio comes. It is longer than a microphone's block."""


TALK = TalkTiming()
_READ_AHEAD_BLOCKS = 16


def talk_key(text: str) -> str:
    """The key that the setting `push_to_talk` names."""
    try:
        chords = parse_chords(text)
    except FailedError as error:
        raise ConfigError(f"--push-to-talk: {str(error).removesuffix(' Text goes under `type`')}") from None
    match chords:
        case [[key]] if key not in BUTTONS:
            return lower_case(key)
    raise ConfigError(f"--push-to-talk cannot be {text!r}; give one key of the keyboard, such as pause or f9")


class PushToTalkSource:
    """Another source, with a `TalkKey` wherever the key goes down or up.

    A thread notes the key's state as each block arrives, so the marks are in the right place even if decoding is
    behind. A release is noticed even if no more audio comes.
    """

    def __init__(self, source: Source, is_down: Callable[[], bool]) -> None:
        self.live, self.resting = source.live, False
        self._source, self._is_down = source, is_down
        self._lock = threading.Lock()
        self._arrived: queue.Queue[tuple[Item, bool] | Exception | None] = queue.Queue(_READ_AHEAD_BLOCKS)

    def __iter__(self) -> Iterator[Item]:
        threading.Thread(target=self._read_ahead, name="push-to-talk", daemon=True).start()
        held, rate = False, 0
        yield TalkKey(down=False)
        while arrived := self._next(held):
            item, down = arrived
            rate = item.rate if isinstance(item, Start) else rate
            if held and not down and isinstance(item, np.ndarray):
                tail, item = np.split(item, [round(TALK.tail * rate)])
                yield tail
            if down != held:
                held = down
                yield TalkKey(down)
            if item is not None and not (isinstance(item, np.ndarray) and item.size == 0):
                yield item

    def stop(self) -> None:
        self._source.stop()

    def key_is_down(self) -> bool:
        """Whether the key is held at this moment. Any thread may call it."""
        with self._lock:
            return self._is_down()

    def _next(self, held: bool) -> tuple[Item | None, bool] | None:
        """The next item and the key's state, with no item for a release between blocks. None is the end."""
        while True:
            with contextlib.suppress(queue.Empty):
                if isinstance(arrived := self._arrived.get(timeout=TALK.poll if held else None), Exception):
                    raise arrived
                return arrived
            if not self.key_is_down() and self._arrived.empty():
                return None, False

    def _read_ahead(self) -> None:
        try:
            for item in self._source:
                self._arrived.put((item, self.key_is_down()))
        except Exception as error:
            self._arrived.put(error)
        self._arrived.put(None)


class LeadIn:
    """The last moments of the audio that came while the key was up."""

    def __init__(self) -> None:
        self._blocks: deque[np.ndarray] = deque()

    def keep(self, block: np.ndarray, rate: int) -> None:
        """Add the next block."""
        self._blocks.append(block)
        while sum(map(len, self._blocks)) - len(self._blocks[0]) >= TALK.lead_in * rate:
            self._blocks.popleft()

    def take(self, rate: int) -> np.ndarray:
        """Return the samples, and forget them."""
        blocks, self._blocks = self._blocks, deque()
        return np.concatenate([np.zeros(0, np.float32), *blocks])[-round(TALK.lead_in * rate) :]
