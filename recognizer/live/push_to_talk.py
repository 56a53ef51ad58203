"""Listening only while a key is held."""

import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from recognizer.actions.desktop.names import BUTTONS, lower_case, parse_chords
from recognizer.actions.step import FailedError
from recognizer.errors import ConfigError
from recognizer.live.read_ahead import ReadAhead
from recognizer.live.sources import Item, Source, Start, TalkKey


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
        self._ahead = ReadAhead(((item, self.key_is_down()) for item in source), _READ_AHEAD_BLOCKS)

    def __iter__(self) -> Iterator[Item]:
        self._ahead.thread.start()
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
            try:
                return self._ahead.get(TALK.poll if held else None)
            except EOFError:
                return None
            except queue.Empty:
                if not self.key_is_down() and self._ahead.queue.empty():
                    return None, False
