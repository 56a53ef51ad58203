"""A microphone, through PortAudio."""

import contextlib
import os
import queue
import re
import subprocess
import threading
import time
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from recognizer.audio.portaudio import RESTARTING, cannot_start, library, stderr_muted
from recognizer.audio.samples import to_mono
from recognizer.errors import AudioError

PREFERRED_RATE = 16000
BLOCK_SECONDS = 0.02
QUEUE_BLOCKS = 250
"""How far the reader may fall behind before audio is dropped."""
FROZEN_SECONDS = 3.0
"""How long a device may stay silent, or take to open, before it counts as frozen."""
CLOSE_SECONDS = 1.0
_SLICES = 6

# Finding a device that was plugged in later means restarting PortAudio, so a process has one stream at a time.
_PORTAUDIO = threading.Lock()


@dataclass(frozen=True)
class Device:
    """Something that records."""

    number: int
    name: str
    rate: int
    channels: int
    default: bool


def list_devices() -> list[Device]:
    """The devices that can record."""
    sounddevice = library()
    default = sounddevice.default.device[0]
    return [
        Device(number, about["name"], round(about["default_samplerate"]), channels, number == default)
        for number, about in enumerate(sounddevice.query_devices())
        if (channels := about["max_input_channels"])
    ]


class Microphone:
    """A context manager that records from `device`: a number, part of a name, or None for the system's default.

    PortAudio's thread only copies blocks into a bounded queue, which one other thread reads. Opening and closing
    hang on a frozen device, so they happen on a thread that can be left behind.
    """

    name: str
    rate: int
    skipped = 0.0
    """Seconds of audio that were lost to overflow just before the block that `read` last returned."""

    def __init__(self, device: str | None = None) -> None:
        self._wanted = device
        self._blocks: deque[tuple[bytes, float]] = deque()
        self._bell: queue.SimpleQueue[bool] = queue.SimpleQueue()
        """Rings True when `_awaited` blocks are there, and False when the device is gone."""
        self._awaited, self._gone = 1, False
        self._closing = threading.Event()
        self._channels = 1
        self._dropped = 0.0
        self._captured_at: float | None = None

    def __enter__(self) -> Self:
        opened: Future[None] = Future()
        self._owner = threading.Thread(target=self._own, args=(opened,), name="microphone", daemon=True)
        try:
            if not _PORTAUDIO.acquire(timeout=FROZEN_SECONDS):
                raise TimeoutError
            self._owner.start()
            opened.result(FROZEN_SECONDS)
        except BaseException as error:
            self._closing.set()
            if isinstance(error, TimeoutError):
                raise AudioError("the sound system does not answer; restart it, or replug the microphone") from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._owner.join(CLOSE_SECONDS)

    def read(self, count: int = 1) -> np.ndarray:
        """Wait for `count` blocks, and return them joined as mono float32, or fewer if a gap or the end comes first.

        Raises AudioError if the device is lost or frozen.
        """
        self._awaited = count
        while len(self._blocks) < count and not self._gone:
            self._gone = not self._rung(count)
        if not self._blocks:
            raise AudioError(f"the microphone {self.name!r} is gone; plug it in again")
        data, self.skipped = self._blocks.popleft()
        for _ in range(count - 1):
            if self._blocks and not self._blocks[0][1]:
                data += self._blocks.popleft()[0]
        return to_mono(np.frombuffer(data, np.int16).reshape(-1, self._channels))

    def drain(self) -> None:
        """Forget what has been recorded and not yet read."""
        self._blocks.clear()

    def _rung(self, count: int) -> bool:
        """It waits in slices. If the whole process is stalled, that uses up one, and the device is not blamed."""
        for _ in range(_SLICES):
            with contextlib.suppress(queue.Empty):
                return self._bell.get(timeout=FROZEN_SECONDS / _SLICES)
            if len(self._blocks) >= count:
                return True
        raise AudioError(f"the microphone {self.name!r} sends no audio; replug it")

    def _own(self, opened: Future[None]) -> None:
        """Hold the stream open until `_closing` is set."""
        try:
            with stderr_muted():
                stream = self._open()
            opened.set_result(None)
            self._closing.wait()
            stream.close()
        except Exception as error:
            opened.set_exception(error)
        finally:
            _PORTAUDIO.release()

    def _open(self) -> Any:
        sounddevice = library()
        try:  # the only way to refresh its list of devices
            with RESTARTING:
                if sounddevice._initialized:
                    sounddevice._terminate()
                sounddevice._initialize()
        except sounddevice.PortAudioError as error:
            raise cannot_start(error) from None
        device = _find(self._wanted)
        self.name = device.name
        for self.rate, self._channels in ((PREFERRED_RATE, 1), (device.rate, 1), (device.rate, device.channels)):
            try:
                stream = sounddevice.RawInputStream(
                    device=device.number,
                    samplerate=self.rate,
                    channels=self._channels,
                    dtype="int16",
                    blocksize=round(self.rate * BLOCK_SECONDS),
                    callback=self._capture,
                    finished_callback=lambda: self._bell.put(False),
                )
                stream.start()
                return stream
            except sounddevice.PortAudioError as error:
                problem = error.args[0].rpartition(": ")[2]
        raise AudioError(f"cannot open the microphone {self.name!r} ({problem}); plug it in, or see `cwr devices`")

    def _capture(self, data: Any, frames: int, _: Any, flags: Any) -> None:
        """Runs on PortAudio's thread, which reuses `data`."""
        now, seconds = time.monotonic(), frames / self.rate
        if flags.input_overflow and self._captured_at is not None:  # the driver does not say how much it lost
            self._dropped += max(now - self._captured_at - seconds, 0.0)
        self._captured_at = now
        # Once full, stay shut until there is real room: one gap costs fewer words than many small ones.
        if len(self._blocks) >= (QUEUE_BLOCKS // 2 if self._dropped else QUEUE_BLOCKS):
            self._dropped += seconds
        else:
            self._blocks.append((bytes(data), self._dropped))
            self._dropped = 0.0
            if len(self._blocks) == self._awaited:
                self._bell.put(True)


def described(name: str) -> str:
    """For people: a device that only leads to PulseAudio or PipeWire goes by the name of the source behind it."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if name in ("default", "pulse", "pipewire"):
            source, sources = _pactl("get-default-source").strip(), _pactl("list", "sources")
            if found := re.search(rf"Name: {re.escape(source)}\n\s*Description: (.+)", sources):
                return found[1]
    return name


def _pactl(*arguments: str) -> str:
    options: dict[str, Any] = {"env": os.environ | {"LC_ALL": "C.UTF-8"}, "encoding": "utf-8", "errors": "replace"}
    return subprocess.run(["pactl", *arguments], capture_output=True, check=True, timeout=0.5, **options).stdout


def _find(wanted: str | None) -> Device:
    devices = list_devices()
    if wanted is None:
        found = [device for device in devices if device.default] or devices
    elif wanted.isdecimal():
        found = [device for device in devices if str(device.number) == wanted]
    else:
        found = [device for device in devices if device.name == wanted]
        found += [device for device in devices if wanted.casefold() in device.name.casefold()]
    if found:
        return found[0]
    if wanted is None:
        raise AudioError("there is no microphone; plug one in")
    raise AudioError(f"no microphone matches {wanted!r}; plug it in, or choose one from `cwr devices`")
