"""Where a listener's audio comes from: a microphone that may come and go, or files and pipes."""

import contextlib
import logging
import os
import stat
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from recognizer.audio.devices import DeviceChooser
from recognizer.audio.files import STANDARD_INPUT, open_audio
from recognizer.audio.microphone import Microphone
from recognizer.audio.portaudio import NoPortAudioError
from recognizer.errors import AudioError
from recognizer.events import Dropout, Event, Ready, Status
from recognizer.live.read_ahead import ReadAhead

RETRY_SECONDS = 1.0
MUTED_SECONDS = 3.0
READ_AHEAD_BLOCKS = 4
JITTER_SECONDS, BURST_SECONDS = 1.0, 5.0
"""How late live audio may come without counting as stalled, and how much of it may come ahead of its time."""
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


@dataclass(frozen=True)
class Stall:
    """Marks real time that passed without audio, as when the machine was suspended or a pipe ran dry."""

    seconds: float


Item = Start | np.ndarray | End | TalkKey | Stall | Event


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


def marking_stalls(items: Iterable[Item]) -> Iterator[Item]:
    """Pass on live items, with a `Stall` wherever they have fallen behind the clock.

    That is the wall clock, which runs on during a suspend. The time that the caller takes over an item does not count.
    """
    rate, position, ahead, since = 1, 0.0, 0.0, time.time()
    for item in items:
        ahead -= max(0, time.time() - since)
        since, handed_at = time.time(), time.monotonic()
        if isinstance(item, Start):
            rate, position, ahead = item.rate, item.time, ahead + max(0, item.time - position)
        elif isinstance(item, np.ndarray | End) and ahead < -JITTER_SECONDS:
            yield Stall(-ahead)
            ahead = 0
        if isinstance(item, np.ndarray):
            position, ahead = position + len(item) / rate, min(ahead + len(item) / rate, BURST_SECONDS)
        yield item
        since += time.monotonic() - handed_at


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
            yield self._skip(away, "device_back", f"listening to {microphone.description!r}")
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
                yield self._skip(lost, "overflow", f"fell behind and lost {lost:.2f} s of audio")
                yield Start(name, rate, self._time)

    def _skip(self, seconds: float, status: Literal["overflow", "device_back"], message: str) -> Dropout:
        start, self._time = self._time, self._time + seconds
        return Dropout(status=status, message=message, start=round(start, 3), end=round(self._time, 3))


class FileSource:
    """One stream for each file in turn. A file that cannot be read is logged, and sets `failed`.

    A thread reads ahead, so that a silent pipe cannot keep the listener from stopping.
    """

    def __init__(self, names: Sequence[str], raw_rate: int | None, channel: int | None = None) -> None:
        self.failed = self.resting = False
        self.live = list(names) == [STANDARD_INPUT] and not _is_regular(0)
        self._ahead = ReadAhead(self._read(names, raw_rate, channel), READ_AHEAD_BLOCKS)

    def __iter__(self) -> Iterator[Item]:
        yield Ready()
        self._ahead.thread.start()
        with contextlib.suppress(EOFError):
            while True:
                yield self._ahead.get()

    def stop(self) -> None:
        self._ahead.end()

    def _read(self, names: Sequence[str], raw_rate: int | None, channel: int | None) -> Iterator[Item]:
        for name in names:
            try:
                with open_audio(name, raw_rate, channel) as audio:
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
