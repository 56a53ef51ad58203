"""PulseAudio, or PipeWire in its place.

PortAudio sees such a sound server as a single device. Only the server can name the sources behind that device, and
say which of them a stream is recording.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from recognizer.errors import AudioError

_LINK_SECONDS = 1.0
"""How long PipeWire is given to connect a stream, which it does only after it has answered."""


@dataclass(frozen=True)
class PulseSource:
    """Something that the server can record from."""

    name: str
    """The server's identifier, which is the same after the device is plugged in again."""
    description: str
    channels: int
    stereo: bool
    """Whether it has a left and a right channel."""
    monitor: bool
    """Whether it is what some output plays, and not a microphone."""
    virtual: bool
    """Whether it is the monitor of a null sink. Nobody hears such an output, and people use it as a microphone."""


class PulseServer:
    """A connection that `connect` made. One thread may use it, and its calls hang while the server is frozen."""

    def __init__(self, pulse: Any) -> None:
        self._pulse = pulse
        self._changed = False
        pulse.event_callback_set(self._on_event)
        pulse.event_mask_set("source_output")

    def sources(self) -> list[PulseSource]:
        """All the sources, with the microphones before the monitors."""
        with _server_errors():
            return sorted(map(_source, self._pulse.source_list()), key=lambda source: source.monitor)

    def default_name(self) -> str:
        """The name of the default source."""
        with _server_errors():
            return str(self._pulse.server_info().default_source_name)

    def recorded_source(self) -> PulseSource | None:
        """The source that this process is recording from, or None if it has no stream on the server."""
        with _server_errors():
            indices = [stream.source for stream in self._own_streams()]
            return next((_source(info) for info in self._pulse.source_list() if info.index in indices), None)

    def await_source(self, wanted: PulseSource | None = None) -> PulseSource | None:
        """The same, once a stream that was just opened or moved is on the `wanted` source, or else on any."""
        deadline = time.monotonic() + _LINK_SECONDS
        while not (source := self.recorded_source()) or source.name != (wanted or source).name:
            if time.monotonic() > deadline:
                break
            self.wait_for_change(0.05)
        return source

    def move_stream(self, source: PulseSource) -> None:
        """Make this process record from `source`."""
        with _server_errors():
            for stream in self._own_streams():
                self._pulse.source_output_move(stream.index, self._pulse.get_source_by_name(source.name).index)

    def wait_for_change(self, seconds: float) -> bool:
        """Wait until any recording stream changes, and return whether one has since the last call."""
        with _server_errors():
            if not self._changed:
                self._pulse.event_listen(seconds)
        changed, self._changed = self._changed, False
        return changed

    def _own_streams(self) -> list[Any]:
        """PipeWire's ALSA plug-in gives the process's id only for the client, and not for its stream."""
        clients = self._pulse.client_list()
        own = {one.index for one in clients if one.proplist.get("application.process.id") == str(os.getpid())}
        return [stream for stream in self._pulse.source_output_list() if stream.client in own]

    def _on_event(self, _: object) -> None:
        self._changed = True
        self._pulse.event_listen_stop()


@contextlib.contextmanager
def connect() -> Iterator[PulseServer | None]:
    """The user's sound server, or None if there is none."""
    with contextlib.ExitStack() as stack:
        server = None
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AudioError), _server_errors():  # an OSError means no libpulse
                import pulsectl

                pulse = stack.enter_context(pulsectl.Pulse("cwr", connect=False))
                pulse.connect()
                server = PulseServer(pulse)
        yield server


@contextlib.contextmanager
def opening_on(source: PulseSource | None) -> Iterator[None]:
    """Have streams that open in the block record from `source`. ALSA's plug-ins are told only by the environment."""
    wanted = dict.fromkeys(("PULSE_SOURCE", "PIPEWIRE_NODE"), source.name) if source else {}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def _server_errors() -> Iterator[None]:
    import pulsectl

    try:
        yield
    except (pulsectl.PulseError, pulsectl.PulseDisconnected):
        raise AudioError("the sound server has stopped answering; restart it") from None


def _source(info: Any) -> PulseSource:
    null_sink = info.driver == "module-null-sink.c" or info.proplist.get("factory.name") == "support.null-audio-sink"
    monitor = bool(info.monitor_of_sink_name)
    stand_in = info.name == "auto_null.monitor"  # the server makes this output when it has no other
    stereo = "front-left" in info.channel_list
    virtual = monitor and null_sink and not stand_in
    return PulseSource(info.name, info.description, info.channel_count, stereo, monitor, virtual)
