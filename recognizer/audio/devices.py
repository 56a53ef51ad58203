"""The list of the devices that can record, and the rules for choosing one of them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from recognizer.audio.portaudio import library
from recognizer.audio.pulse import PulseServer, PulseSource
from recognizer.errors import AudioError

_SERVER_DEVICES = ("pulse", "pipewire", "default")
"""The names of the ALSA devices that lead to a sound server, the surest first."""


@dataclass(frozen=True)
class Device:
    """A device of PortAudio's, or a source of the sound server together with the device that leads to it."""

    number: int
    """What `cwr devices` shows. It changes as devices come and go."""
    name: str
    rate: int
    """The device's own sample rate, in Hz."""
    channels: int
    default: bool
    portaudio_index: int
    source: PulseSource | None = None

    @property
    def identifier(self) -> str:
        """The name by which it can be found again."""
        return self.source.name if self.source else self.name

    @property
    def follows_server(self) -> bool:
        """Whether it records from whichever source is the sound server's default."""
        return not self.source and self.name in _SERVER_DEVICES


def list_devices(server: PulseServer | None) -> list[Device]:
    """PortAudio's devices that can record, and then the sound server's sources."""
    sounddevice = library()
    default, everything = sounddevice.default.device[0], sounddevice.query_devices()
    devices = [
        Device(number, about["name"], round(about["default_samplerate"]), channels, number == default, number)
        for number, about in enumerate(everything)
        if (channels := about["max_input_channels"])
    ]
    routes = [device for name in _SERVER_DEVICES for device in devices if device.name == name]
    for number, source in enumerate(server.sources() if server and routes else (), len(everything)):
        route = routes[0]
        devices.append(Device(number, source.description, route.rate, source.channels, False, route.number, source))
    return devices


class DeviceChooser:
    """Finds the device that the user wants, again after each loss. `wanted` is as for --device.

    When a microphone goes, a sound server falls back on the monitor of the loudspeakers, and a recognizer would then
    obey whatever the computer plays. So a monitor is used only if it was asked for, or if it is a virtual microphone
    that was the choice from the start.
    """

    def __init__(self, wanted: str | None) -> None:
        from_environment = os.getenv("PULSE_SOURCE", "")
        self._wanted = wanted
        self.named_source = "" if from_environment.startswith("@") else from_environment
        """The source that the user chose with PULSE_SOURCE, which takes the place of the server's default."""
        self._used: list[str] = []
        """The names of the sources that have been recorded from."""

    def choose(self, devices: Sequence[Device], default_source: str | None) -> Device:
        """The device to open now. `default_source` names the server's default. Raises AudioError if none will do."""
        device = self._find(devices)
        sources = {other.identifier: other for other in devices if other.source}
        if not (device.follows_server and sources):
            return device
        default = self.named_source or default_source or ""
        for name in [default] if self.named_source else [default, *reversed(self._used), *sources]:
            if name in sources and (source := sources[name].source) and self._allows(source, name == default):
                return device if name == default else sources[name]
        raise AudioError("there is no microphone, only what the computer plays; plug one in, or see `cwr devices`")

    def accepts(self, device: Device, source: PulseSource) -> bool:
        """Whether a stream that was opened on `device` may record from `source`."""
        if device.source:
            return source.name == device.source.name
        if self.named_source and device.follows_server:
            return source.name == self.named_source
        return self._allows(source, True) or not (device.follows_server or self._used)

    def remember(self, device: Device, source: PulseSource | None) -> None:
        """Note what is being recorded. From now on a number means this device, whatever number it comes back with."""
        if self._wanted and self._wanted.isdecimal():
            self._wanted = device.identifier
        if source and source.name not in self._used:
            self._used.append(source.name)

    def _allows(self, source: PulseSource, singled_out: bool) -> bool:
        if not source.monitor or source.name in (*self._used, self.named_source):
            return True
        return source.virtual and singled_out and not self._used

    def _find(self, devices: Sequence[Device]) -> Device:
        if (wanted := self._wanted) is None:
            found = [device for device in devices if device.default] or list(devices)
        elif wanted.isdecimal():
            found = [device for device in devices if str(device.number) == wanted]
        else:
            found = [device for device in devices if wanted in (device.name, device.identifier)]
            found += [device for device in devices if self._matches_in_part(device, wanted.casefold())]
        if found:
            return found[0]
        if wanted is None:
            raise AudioError("there is no microphone; plug one in")
        raise AudioError(f"no microphone matches {wanted!r}; plug it in, or choose one from `cwr devices`")

    def _matches_in_part(self, device: Device, part: str) -> bool:
        """A headset's name must not come to mean its monitor when the headset's microphone is switched off."""
        if device.source and "monitor" not in part and not self._allows(device.source, True):
            return False
        return part in device.name.casefold() or part in device.identifier.casefold()
