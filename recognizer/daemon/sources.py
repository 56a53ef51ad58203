"""Where a listener's audio comes from: a microphone that may come and go, or files and pipes."""

import logging
import os
import queue
import stat
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from recognizer.audio.devices import DeviceChooser
from recognizer.audio.files import STANDARD_INPUT, open_audio
from recognizer.audio.microphone import Microphone
from recognizer.audio.portaudio import NoPortAudioError
from recognizer.daemon.messages import Gap, Ready, Status
from recognizer.errors import AudioError
from recognizer.events import Event

RETRY_SECONDS = 1.0
MUTED_SECONDS = 3.0
READ_AHEAD_BLOCKS = 4
SPEECH_BLOCKS, RESTING_BLOCKS = 5, 12
"""Blocks of a microphone read at once. Waking up with cold caches costs far more than the decoding itself."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Start:
    """Marks the start of unbroken audio at `rate` Hz from the file or device named `source`.

    A `time` of 0 starts a new stream. Any other is the time in seconds at which the stream continues after a gap.
    """

    source: str
    rate: int
    time: float = 0.0


class End:
    """Marks the end of the unbroken audio that the last `Start` began."""


@dataclass(frozen=True)
class TalkKey:
    """Marks where the push-to-talk key goes down or up. Without any such mark, all audio is listened to."""

    down: bool


Item = Start | np.ndarray | End | TalkKey | Event


class Source(Protocol):
    """A listener's input. Iterating gives runs of `Start`, mono float32 blocks and `End`, with events between them.

    Only one thread may iterate.
    """

    live: bool
    """Whether the audio arrives in real time, as opposed to being read from a recording."""
    resting: bool
    """The thread that iterates sets this while the VAD finds no speech, so that the next block may be longer."""

    def __iter__(self) -> Iterator[Item]: ...

    def stop(self) -> None:
        """End the iteration soon. Any thread may call it."""


class MicrophoneSource:
    """A microphone as one endless stream. When the device is lost, it reports that and keeps trying to reopen it."""

    def __init__(self, device: str | None, channel: int | None = None) -> None:
        self.live = True
        self.resting = False
        self._chooser = DeviceChooser(device)
        self._channel = channel
        self._stopped = threading.Event()
        self._time = 0.0
        self._last_block_at: float | None = None
        self._lost = False

    def __iter__(self) -> Iterator[Item]:
        while not self._stopped.is_set():
            try:
                with Microphone(self._chooser, self._channel) as microphone:
                    yield from self._record(microphone)
            except NoPortAudioError:
                raise
            except AudioError as error:
                if not self._lost:
                    self._lost = True
                    yield End()
                    yield Status(status="device_lost", message=f"{error} (still trying)")
                self._stopped.wait(RETRY_SECONDS)

    def stop(self) -> None:
        self._stopped.set()

    def _record(self, microphone: Microphone) -> Iterator[Item]:
        block, name, rate = microphone.read(), microphone.name, microphone.rate
        yield Ready()
        if self._lost:
            self._lost = False
            away = time.monotonic() - self._last_block_at if self._last_block_at else 0.0
            yield Gap(status="device_back", message=f"listening to {microphone.description!r}", **self._skip(away))
        else:
            log.info("listening to %r", microphone.description)
        yield Start(name, rate, self._time)
        muted_at: float | None = self._time + MUTED_SECONDS
        while not self._stopped.is_set():
            self._time += len(block) / rate
            self._last_block_at = time.monotonic()
            yield block
            if muted_at and block.any():
                muted_at = None
            elif muted_at and self._time >= muted_at:
                muted_at = None
                message = f"{microphone.description!r} sends only zeros; it may be muted or lack permission"
                yield Status(status="muted", message=message)
            block = microphone.read(RESTING_BLOCKS if self.resting else SPEECH_BLOCKS)
            if lost := microphone.skipped:
                yield End()
                yield Gap(status="overflow", message=f"fell behind and lost {lost:.2f} s of audio", **self._skip(lost))
                yield Start(name, rate, self._time)

    def _skip(self, seconds: float) -> dict[str, float]:
        start, self._time = self._time, self._time + seconds
        return {"start": round(start, 3), "end": round(self._time, 3)}


class FileSource:
    """One stream for each file in turn. A file that cannot be read is logged, and sets `failed`.

    A thread reads ahead, so that a silent pipe cannot keep the listener from stopping.
    """

    def __init__(self, names: Sequence[str], raw_rate: int | None, channel: int | None = None) -> None:
        self.failed = self.resting = False
        self.live = list(names) == [STANDARD_INPUT] and not _is_regular(0)
        self._names = names
        self._raw_rate = raw_rate
        self._channel = channel
        self._items: queue.SimpleQueue[Item | Exception | None] = queue.SimpleQueue()
        self._free_slots = threading.Semaphore(READ_AHEAD_BLOCKS)  # bounds the queue, yet `stop` never waits

    def __iter__(self) -> Iterator[Item]:
        yield Ready()
        threading.Thread(target=self._read_ahead, name="reader", daemon=True).start()
        while (item := self._items.get()) is not None:
            if isinstance(item, Exception):
                raise item
            self._free_slots.release()
            yield item

    def stop(self) -> None:
        self._items.put(None)

    def _read_ahead(self) -> None:
        try:
            for name in self._names:
                for item in self._read(name):
                    self._free_slots.acquire()
                    self._items.put(item)
        except Exception as error:
            self._items.put(error)
        self.stop()

    def _read(self, name: str) -> Iterator[Item]:
        try:
            with open_audio(name, self._raw_rate, self._channel) as audio:
                yield Start(name, audio.rate)
                yield from audio
        except AudioError as error:
            log.error("%s", error)
            self.failed = True
        yield End()


def _is_regular(descriptor: int) -> bool:
    try:
        return stat.S_ISREG(os.fstat(descriptor).st_mode)
    except OSError:
        return False
