"""Audio for a reader that takes it at its own pace, and must never be kept waiting for long."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from recognizer.audio.files import open_audio
from recognizer.daemon.sources import End, Item, Source, Start

BLOCK_SECONDS = 0.1
QUEUE_BLOCKS = 600
"""How far the reader may fall behind a microphone before that overflows. It is at least a minute."""
_CLOSE_SECONDS = 2.0


class Feed(Protocol):
    """The items of a `Source`, one call at a time. One thread at a time may read."""

    live: bool
    arrived: float
    """How far the audio has come in, in seconds of the stream."""

    def open(self) -> None: ...

    def read(self) -> Item | None:
        """The next item, or None if none has come for a moment. Raises EOFError after the last, which is an `End`."""

    def clock(self) -> float:
        """Seconds by which to measure a timeout."""

    def close(self) -> None:
        """Make the items end soon. Any thread may call it."""


class FileFeed:
    """A recording in short blocks. Its clock is the audio's own."""

    def __init__(self, name: str, channel: int | None) -> None:
        self.live, self.arrived = False, 0.0
        self._closed = False
        self._items = self._read(name, channel)
        self._start: Item | None = None

    def open(self) -> None:
        self._start = next(self._items)

    def read(self) -> Item | None:
        item, self._start = self._start or next(self._items, None), None
        if item is None:
            raise EOFError("the recording has ended")
        return item

    def clock(self) -> float:
        return self.arrived

    def close(self) -> None:
        self._closed = True

    def _read(self, name: str, channel: int | None) -> Iterator[Item]:
        with open_audio(name, None, channel) as audio:
            yield Start(name, audio.rate)
            step = round(audio.rate * BLOCK_SECONDS)
            for block in (long[first : first + step] for long in audio for first in range(0, len(long), step)):
                if self._closed:
                    break
                self.arrived += len(block) / audio.rate
                yield block
        yield End()


class LiveFeed:
    """A source that a thread reads in real time. Its clock runs on while the device is away."""

    def __init__(self, source: Source) -> None:
        self.live, self.arrived = True, 0.0
        self._source = source
        self._items: queue.SimpleQueue[Item | Exception] = queue.SimpleQueue()
        self._room = threading.Semaphore(QUEUE_BLOCKS)
        self._thread = threading.Thread(target=self._record, name="reader", daemon=True)
        self._began, self._closed = threading.Event(), False

    def open(self) -> None:
        """Return once audio flows, or the device is known to be absent."""
        self._thread.start()
        self._began.wait()

    def read(self) -> Item | None:
        with contextlib.suppress(queue.Empty):
            if isinstance(item := self._items.get(timeout=BLOCK_SECONDS), Exception):
                self._items.put(item)
                raise item
            self._room.release()
            return item
        return None

    def clock(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._closed = True
        self._source.stop()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def _record(self) -> None:
        rate = 1
        try:
            for item in self._source:
                if isinstance(item, Start):
                    self.arrived, rate = item.time, item.rate
                elif isinstance(item, np.ndarray):
                    self.arrived += len(item) / rate
                while not (self._closed or self._room.acquire(timeout=BLOCK_SECONDS)):
                    pass
                self._items.put(item)
                if isinstance(item, Start | End):
                    self._began.set()
            self._items.put(End())
            self._items.put(EOFError("the session is closed"))
        except Exception as error:
            self._items.put(error)
        self._began.set()
