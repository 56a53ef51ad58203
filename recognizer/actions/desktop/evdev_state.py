"""Whether a key is down under Wayland or at a console, from the Linux kernel's input devices."""

import contextlib
import math
import time
from collections.abc import Collection
from pathlib import Path
from typing import IO

from recognizer.actions.desktop.uinput import NAMED_CODES, US_CODES, ioctl
from recognizer.errors import ConfigError, UnavailableError

DEVICES = Path("/dev/input")
RESCAN_SECONDS = 2.0
"""How soon a keyboard or pedal is noticed after it was plugged in."""
_RIGHT_HAND = {"ctrl": 97, "shift": 54, "cmd": 126}
_STATE_BYTES = 96
_EVIOCGKEY = 0x80004518 | _STATE_BYTES << 16


class KernelKeyState:
    """Calling it tells whether a key is down on any device. It never reads what is typed. For one thread at a time."""

    def __init__(self, key: str) -> None:
        codes = [NAMED_CODES[key]] if key in NAMED_CODES else US_CODES.get(key, [])
        if len(codes) != 1:
            raise ConfigError(f"cannot watch the key {key!r} here; give --push-to-talk a named one, such as pause")
        self._codes = [*codes, _RIGHT_HAND[key]] if key in _RIGHT_HAND else codes
        self._devices: dict[Path, IO[bytes]] = {}
        self._scanned_at = -math.inf
        self._scan()
        if not self._devices:
            raise UnavailableError(
                f"--push-to-talk needs an X11 DISPLAY, or else permission to read the devices in {DEVICES}; "
                "provide one, as by joining the group `input`"
            )

    def __call__(self) -> bool:
        if time.monotonic() > self._scanned_at + RESCAN_SECONDS:
            self._scan()
        for path, device in list(self._devices.items()):
            try:
                if _any_down(device, self._codes):
                    return True
            except OSError:  # it was unplugged
                self._devices.pop(path).close()
        return False

    def _scan(self) -> None:
        self._scanned_at = time.monotonic()
        for path in set(DEVICES.glob("event*")) - self._devices.keys():
            with contextlib.suppress(OSError):
                self._devices[path] = path.open("rb", buffering=0)


def _any_down(device: IO[bytes], codes: Collection[int]) -> bool:
    ioctl(device, _EVIOCGKEY, bits := bytearray(_STATE_BYTES))
    return any(bits[code // 8] >> code % 8 & 1 for code in codes)
