"""Recording from a microphone, through PortAudio."""

import contextlib
import logging
import queue
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Any, Self

import numpy as np

from recognizer.audio import pulse
from recognizer.audio.channels import ChannelMixer
from recognizer.audio.devices import Device, DeviceChooser, list_devices
from recognizer.audio.portaudio import library, restart, stderr_muted
from recognizer.audio.samples import Samples
from recognizer.errors import AudioError
from recognizer.text import counted

PREFERRED_RATE = 16000
BLOCK_SECONDS = 0.02
QUEUE_BLOCKS = 250
"""How far the reader may fall behind before audio is dropped."""
FROZEN_SECONDS = 3.0
"""How long a device may stay silent, or take to open, before it counts as frozen."""
CLOSE_SECONDS = 1.0
"""How long to wait for a device to close, before leaving its thread behind."""
_WAIT_SLICES = 6
_WATCH_SECONDS = 0.25
"""How long the thread that watches the sound server may take to notice that the microphone is being closed."""

# Finding a device that was plugged in later means restarting PortAudio, so a process has one stream at a time.
_PORTAUDIO = threading.Lock()

log = logging.getLogger(__name__)


class Microphone:
    """A context manager that records from one device, and raises AudioError if that cannot be opened.

    `device` is a number, part of a name, or None for the system's default; a caller that reopens a lost device passes
    the same `DeviceChooser` each time. `channel` picks one channel, counted from 1, in place of the automatic mix.

    PortAudio's thread only copies blocks into a bounded queue, which one other thread reads. Opening and closing hang
    on a frozen device, so they happen on a third thread that can be abandoned. That thread also watches the sound
    server, which moves a stream to another source without telling PortAudio.
    """

    name: str
    """The device's name, as in `cwr devices`."""
    description: str
    """The name to show to people. For the system's default, it is that of the source behind it."""
    rate: int
    skipped = 0.0
    """Seconds of audio that were lost to overflow just before the block that `read` last returned."""

    def __init__(self, device: str | DeviceChooser | None = None, channel: int | None = None) -> None:
        self._chooser = device if isinstance(device, DeviceChooser) else DeviceChooser(device)
        self._channel = channel
        self._channel_count = 1
        self._blocks: deque[tuple[bytes, float]] = deque()
        """Each block's 16-bit frames, and the seconds that were lost before it."""
        self._wakeups: queue.SimpleQueue[bool] = queue.SimpleQueue()
        """Gets True when `_awaited` blocks are there, and False when the device is gone."""
        self._awaited = 1
        self._gone = False
        self._closing = threading.Event()
        self._dropped = 0.0
        self._captured_at: float | None = None

    def __enter__(self) -> Self:
        opened: Future[None] = Future()
        self._thread = threading.Thread(target=self._keep_open, args=(opened,), name="microphone", daemon=True)
        try:
            if not _PORTAUDIO.acquire(timeout=FROZEN_SECONDS):
                raise TimeoutError
            self._thread.start()
            opened.result(FROZEN_SECONDS)
        except BaseException as error:
            self._closing.set()
            if isinstance(error, TimeoutError):
                raise AudioError("the sound system does not answer; restart it, or replug the microphone") from None
            raise
        self._mixer = ChannelMixer(self.rate, self._channel)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(CLOSE_SECONDS)

    def read(self, count: int = 1) -> Samples:
        """Wait for `count` blocks, and return them joined as mono float32, or fewer if a gap or the end comes first.

        Raises AudioError if the device is lost or frozen.
        """
        self._awaited = count
        while len(self._blocks) < count and not self._gone:
            self._gone = not self._wait_for(count)
        if not self._blocks:
            raise AudioError(f"the microphone {self.description!r} is gone; plug it in again")
        data, self.skipped = self._blocks.popleft()
        for _ in range(count - 1):
            if self._blocks and not self._blocks[0][1]:
                data += self._blocks.popleft()[0]
        return self._mixer.mix(np.frombuffer(data, np.int16).reshape(-1, self._channel_count))

    def drain(self) -> None:
        """Forget what has been recorded and not yet read."""
        self._blocks.clear()

    def _wait_for(self, count: int) -> bool:
        """Wait for a wakeup, and return whether the device is still there.

        The wait is in slices. If the whole process is stalled, that uses up only one, and the device is not blamed.
        """
        for _ in range(_WAIT_SLICES):
            with contextlib.suppress(queue.Empty):
                return self._wakeups.get(timeout=FROZEN_SECONDS / _WAIT_SLICES)
            if len(self._blocks) >= count:
                return True
        raise AudioError(f"the microphone {self.description!r} sends no audio; replug it")

    def _keep_open(self, opened: Future[None]) -> None:
        """Hold the stream open until `_closing` is set, or until the sound server takes its source away."""
        try:
            with contextlib.ExitStack() as stack:
                with stderr_muted():
                    restart()
                    server = stack.enter_context(pulse.connect())
                    device = self._chooser.choose(list_devices(server), server.default_name() if server else None)
                    stack.callback(self._open(device, server).close)
                    source = self._check_source(device, server)
                self._chooser.remember(device, source)
                opened.set_result(None)
                if server and source:
                    self._watch(server, device, source)
                self._closing.wait()
        except Exception as error:
            if not opened.done():
                opened.set_exception(error)
        finally:
            _PORTAUDIO.release()

    def _open(self, device: Device, server: pulse.PulseServer | None) -> Any:
        sounddevice = library()
        self.name = self.description = device.name
        for rate, channel_count in self._formats(device, server):
            self.rate, self._channel_count = rate, channel_count
            try:
                with pulse.opening_on(device.source):
                    stream = sounddevice.RawInputStream(
                        device=device.portaudio_index,
                        samplerate=self.rate,
                        channels=self._channel_count,
                        dtype="int16",
                        blocksize=round(self.rate * BLOCK_SECONDS),
                        callback=self._capture,
                        finished_callback=lambda: self._wakeups.put(False),
                    )
                    stream.start()
                return stream
            except sounddevice.PortAudioError as error:
                problem = error.args[0].rpartition(": ")[2]
        raise AudioError(f"cannot open the microphone {self.name!r} ({problem}); plug it in, or see `cwr devices`")

    def _formats(self, device: Device, server: pulse.PulseServer | None) -> list[tuple[int, int]]:
        """The rates and numbers of channels to try, the best first.

        Asked for one channel, a driver would give the plain mean. Beyond two, channels may be loopbacks of what the
        computer plays, so they are opened only on request or if the device insists.
        """
        source = device.source
        if server and device.follows_server:
            default = self._chooser.named_source or server.default_name()
            source = next((one for one in server.sources() if one.name == default), None)
        available = source.channels if source else device.channels
        if self._channel and self._channel > available:
            has = counted(available, "channel")
            raise AudioError(f"the microphone has {has}, so no channel {self._channel}; choose another")
        if self._channel:
            counts = [available] if source else [max(self._channel, min(available, 2)), available]
        else:
            counts = [2 if source.stereo else 1] if source else [min(available, 2), 1, available]
        return list(dict.fromkeys((rate, count) for count in counts for rate in (PREFERRED_RATE, device.rate)))

    def _check_source(self, device: Device, server: pulse.PulseServer | None) -> pulse.PulseSource | None:
        """The source that the open stream is on, if it goes through the sound server, which may have overruled us."""
        is_served = device.source or device.follows_server
        source = (server.await_source() if is_served else server.recorded_source()) if server else None
        if server and source and device.source and source.name != device.source.name:
            server.move_stream(device.source)
            source = server.await_source(device.source)
            self.drain()
        if not (self._chooser.accepts(device, source) if source else not device.source):
            raise AudioError(f"the sound server does not connect {device.name!r} to a microphone; see `cwr devices`")
        if source:
            self.description = source.description
        return source

    def _watch(self, server: pulse.PulseServer, device: Device, source: pulse.PulseSource) -> None:
        """Return when closing. If the stream is moved, other than between two microphones that are there, end it."""
        try:
            while not self._closing.is_set():
                if not server.wait_for_change(_WATCH_SECONDS) or (now := server.recorded_source()) == source:
                    continue
                present = [one.name for one in server.sources()]
                if not (now and source.name in present and self._chooser.accepts(device, now)):
                    break
                if now.name != source.name:
                    log.info("listening to %r", now.description)
                source, self.description = now, now.description
                self._chooser.remember(device, source)
        finally:
            self._closing.set()
            self._wakeups.put(False)

    def _capture(self, data: Any, frames: int, _: Any, flags: Any) -> None:
        """Runs on PortAudio's thread, which reuses `data`."""
        if self._closing.is_set():
            return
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
                self._wakeups.put(True)
