"""Audio for a reader that takes it at its own pace, and must never be kept waiting for long."""

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Iterator

import numpy as np

from recognizer.audio.files import open_audio
from recognizer.errors import AudioError
from recognizer.live.read_ahead import ReadAhead
from recognizer.live.sources import End, Item, Source, Start, marking_stalls

BLOCK_SECONDS = 0.1
QUEUE_BLOCKS = 600
"""How far the reader may fall behind a microphone before that overflows. It is at least a minute."""
_CLOSE_SECONDS = 2.0
_LISTENING: set["LiveFeed"] = set()
"""PortAudio must restart to find a device that was plugged in, so a process can have only one microphone open."""


class FileFeed:
    """A recording in short blocks. Its methods are those of `LiveFeed`, but its clock is the audio's own."""

    def __init__(self, name: str, channel: int | None) -> None:
        self.live, self.arrived, self._closed = False, 0.0, False
        self._items = self._read(name, channel)

    def open(self) -> None:
        self._items = itertools.chain([next(self._items)], self._items)

    def read(self) -> Item | None:
        if (item := next(self._items, None)) is None:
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
    """A source that a thread reads in real time. One thread at a time may `read`."""

    def __init__(self, source: Source) -> None:
        self.live, self.arrived = True, 0.0
        """How far the audio has come in, in seconds of the stream."""
        self._source, self._began = source, threading.Event()
        self._ahead = ReadAhead(self._record(), QUEUE_BLOCKS)

    def open(self) -> None:
        """Return once audio flows, or the device is known to be absent."""
        _LISTENING.add(self)
        if len(_LISTENING) > 1:
            _LISTENING.discard(self)
            raise AudioError("another session of this program has the microphone; close it first, or `ask` through it")
        self._ahead.thread.start()
        self._began.wait()

    def read(self) -> Item | None:
        """The next item, or None if none has come for a moment. Raises EOFError after the last, which is an `End`."""
        with contextlib.suppress(queue.Empty):
            return self._ahead.get(BLOCK_SECONDS)
        return None

    def clock(self) -> float:
        """Seconds by which to measure a timeout. They run on while the device is away."""
        return time.monotonic()

    def close(self) -> None:
        """Make the items end soon. Any thread may call it."""
        self._source.stop()
        self._ahead.room.release(QUEUE_BLOCKS)
        if self._ahead.thread.is_alive():
            self._ahead.thread.join(_CLOSE_SECONDS)
        _LISTENING.discard(self)

    def _record(self) -> Iterator[Item]:
        rate = 1
        try:
            for item in itertools.chain(marking_stalls(self._source), [End()]):
                if isinstance(item, Start):
                    self.arrived, rate = item.time, item.rate
                elif isinstance(item, np.ndarray):
                    self.arrived += len(item) / rate
                yield item
                if isinstance(item, Start | End):
                    self._began.set()
        finally:
            self._began.set()


Feed = FileFeed | LiveFeed
