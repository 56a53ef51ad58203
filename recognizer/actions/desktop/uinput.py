"""The keyboard and mouse under Wayland and at a console: virtual devices of the Linux kernel, made through /dev/uinput.

The kernel knows keys, not characters. The layout is therefore read from XWayland, which mirrors the compositor's, and
is taken to be the US one where there is no XWayland.
"""

import contextlib
import importlib.util
import logging
import os
import struct
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from recognizer.actions.desktop.keyboard import Keyboard, KeyCodes, KeyPress, KeyTiming
from recognizer.actions.desktop.keymap import NAMED_KEYSYMS, Keymap
from recognizer.actions.desktop.pointer import Pointer
from recognizer.actions.step import Deadline, FailedError
from recognizer.errors import UnavailableError

DEVICE = Path("/dev/uinput")
LEDS = Path("/sys/class/leds")
NAMED_CODES = (
    {"ctrl": 29, "shift": 42, "alt": 56, "alt_gr": 100, "cmd": 125}
    | {"left": 105, "right": 106, "up": 103, "down": 108, "home": 102, "end": 107, "page_up": 104, "page_down": 109}
    | {"tab": 15, "enter": 28, "space": 57, "esc": 1, "backspace": 14, "delete": 111, "insert": 110}
    | {"caps_lock": 58, "menu": 127, "pause": 119, "print_screen": 99}
    | {f"f{number}": code for number, code in enumerate([*range(59, 69), 87, 88, *range(183, 191)], 1)}
    | {"media_play_pause": 164, "media_next": 163, "media_previous": 165}
    | {"media_volume_up": 115, "media_volume_down": 114, "media_volume_mute": 113}
)
"""The kernel's code for each named key, as in linux/input-event-codes.h."""

_US_ROWS = {  # by the code of a row's first key: its characters, and those with Shift
    2: ("1234567890-=", "!@#$%^&*()_+"),
    16: ("qwertyuiop[]", "QWERTYUIOP{}"),
    30: ("asdfghjkl;'`", 'ASDFGHJKL:"~'),
    43: ("\\zxcvbnm,./", "|ZXCVBNM<>?"),
}
US_CODES = {
    character: [NAMED_CODES["shift"]] * shifted + [code]
    for first, rows in _US_ROWS.items()
    for shifted, row in enumerate(rows)
    for code, character in enumerate(row, first)
}
X_KEYCODE_OFFSET = 8
_KEY_CODES = range(1, 256 - X_KEYCODE_OFFSET)
BUTTON_CODES = {"mouse_left": 0x110, "mouse_right": 0x111, "mouse_middle": 0x112}
_EV_SYN, _EV_KEY, _EV_REL = 0, 1, 2
_AXES = _REL_X, _REL_Y, _REL_HWHEEL, _REL_WHEEL = 0, 1, 6, 8
_UI_SET_EVBIT, _UI_SET_KEYBIT, _UI_SET_RELBIT, _UI_DEV_CREATE = 0x40045564, 0x40045565, 0x40045566, 0x5501
_BUS_VIRTUAL = 6
_DISCOVERY_SECONDS = 0.5
"""How long a compositor is given to open the new device. Keys that are pressed before that are lost."""
_WLROOTS = ("SWAYSOCK", "HYPRLAND_INSTANCE_SIGNATURE", "LABWC_PID", "WAYFIRE_SOCKET")
"""Variables of the compositors that tell XWayland of a change of layout only while one of its windows has the focus."""

log = logging.getLogger(__name__)


def create_device(keys: Iterable[int] = _KEY_CODES, axes: Iterable[int] = ()) -> IO[bytes]:
    """Create a virtual keyboard, or a device with other keys and axes, which lasts until the file is closed."""
    with contextlib.ExitStack() as stack:
        try:
            device = stack.enter_context(os.fdopen(os.open(DEVICE, os.O_WRONLY), "wb", buffering=0))
            ioctl(device, _UI_SET_EVBIT, _EV_KEY)
            for code in keys:
                ioctl(device, _UI_SET_KEYBIT, code)
            for axis in axes:
                ioctl(device, _UI_SET_EVBIT, _EV_REL)
                ioctl(device, _UI_SET_RELBIT, axis)
            device.write(struct.pack("80s4HI1024x", b"cwr", _BUS_VIRTUAL, 0, 0, 1, 0))  # struct uinput_user_dev
            ioctl(device, _UI_DEV_CREATE)
        except OSError:
            raise UnavailableError(
                f"pressing keys needs an X11 DISPLAY, or else permission to write to {DEVICE}; "
                "provide one, or use --dry-run"
            ) from None
        stack.pop_all()
    time.sleep(_DISCOVERY_SECONDS)
    return device


def ioctl(device: IO[bytes], request: int, value: int | bytearray = 0) -> None:
    """Make a request of an input device, which may fill in a `value` that is a buffer."""
    if sys.platform != "win32":
        import fcntl

        fcntl.ioctl(device, request, value)


class UinputKeyboard(Keyboard):
    """Writes key events to `device`, which `create_device` makes, and closes it at the end."""

    timing = KeyTiming(character=0.002)

    def __init__(self, device: IO[bytes]) -> None:
        super().__init__()
        self._device = _Device(device)
        self._layout = _Layout()

    def _check_key(self, key: str) -> None:
        self._shortcut_codes(key)

    def type(self, key: str, deadline: Deadline) -> None:
        if self._layout.codes(key):
            super().type(key, deadline)
            return
        digits = f"{ord(key):x}"  # GTK and IBus accept a code point after Ctrl+Shift+U
        if not all(map(self._layout.codes, "u" + digits)):
            raise FailedError(f"the keyboard's layout cannot type {key!r}; switch to a Latin layout")
        for chord in (["ctrl", "shift", "u"], *([digit] for digit in digits), ["space"]):
            self._tap(chord, deadline, self.timing.character)

    def close(self) -> None:
        with self._device.file, contextlib.closing(self._layout):
            super().close()

    def _open_pointer(self) -> Pointer:
        return UinputPointer(create_device(BUTTON_CODES.values(), _AXES))

    def _key_press(self, key: str, last: bool) -> KeyPress:
        codes, shift = self._shortcut_codes(key), NAMED_CODES["shift"]
        is_letter = len(key) == 1 and len(key.swapcase()) == 1 and key.swapcase() != key
        if is_letter and not self._held and _caps_lock_is_on():  # Shift then gives the small letter
            codes = [code for code in codes if code != shift] if shift in codes else [shift, *codes]
        return self._device.pressed(codes)

    def _shortcut_codes(self, key: str) -> list[int]:
        """Under a layout such as Russian, programs match a shortcut's Latin letter by its place on a US keyboard."""
        if key == "f20":
            raise FailedError("Linux desktops take f20 for the key that mutes the microphone; choose another")
        if not (codes := self._layout.codes(key) or (key.isalpha() and US_CODES.get(key))):
            raise FailedError(f"the keyboard's layout has no key {key!r}; use `type`")
        return codes


class UinputPointer(Pointer):
    """Writes a mouse's events to `device`. The compositor accelerates its motion, as it does that of any mouse."""

    def __init__(self, device: IO[bytes]) -> None:
        self._device = _Device(device)

    def button_press(self, button: str) -> KeyPress:
        return self._device.pressed([BUTTON_CODES[button]])

    def move(self, right: int, down: int) -> None:
        self._device.report((_EV_REL, _REL_X, right), (_EV_REL, _REL_Y, down))

    def scroll(self, right: int, down: int) -> None:
        self._device.report((_EV_REL, _REL_HWHEEL, right), (_EV_REL, _REL_WHEEL, -down))

    def close(self) -> None:
        self._device.file.close()


class _Device(KeyCodes):
    def __init__(self, file: IO[bytes]) -> None:
        super().__init__()
        self.file = file

    def _send(self, code: int, down: bool) -> None:
        self.report((_EV_KEY, code, down))

    def report(self, *changes: tuple[int, int, int]) -> None:
        """Write some changes that happen at once, each as its type, code and value."""
        events = (*changes, (_EV_SYN, 0, 0))
        self.file.write(b"".join(struct.pack("llHHi", 0, 0, *event) for event in events))  # struct input_event


class _Layout:
    """The layout that is active now, as far as it can be known."""

    def __init__(self) -> None:
        self._x = None
        if os.getenv("DISPLAY") and importlib.util.find_spec("Xlib"):
            from recognizer.actions.desktop.xkb import CONNECTION_ERRORS, XConnection

            self._errors = CONNECTION_ERRORS
            with contextlib.suppress(*CONNECTION_ERRORS):
                self._x = XConnection()
                if any(map(os.getenv, _WLROOTS)) and any(groups[1:] for groups in self._x.keymap().keys.values()):
                    log.warning("cwr may miss a switch of layout under this compositor, and mistype; use only one")

    def codes(self, key: str) -> list[int] | None:
        """The codes of the modifiers and the key that give `key`, or None if the layout lacks it."""
        if key in NAMED_CODES and not (key == "alt_gr" and self._x):
            return [NAMED_CODES[key]]
        if not self._x:
            return US_CODES.get(key)
        try:
            keymap = self._x.keymap()
            group = self._x.state().group
        except self._errors:
            raise FailedError("XWayland has gone, so the keyboard's layout is unknown; restart cwr") from None
        modifiers = {"shift": NAMED_CODES["shift"], "alt_gr": _alt_gr_code(keymap, group)}
        if key in modifiers:
            return [modifiers[key]]
        if not (stroke := keymap.find(key, group)) or stroke.group != group:
            return None
        return [*(modifiers[name] for name in stroke.modifiers), stroke.keycode - X_KEYCODE_OFFSET]

    def close(self) -> None:
        if self._x:
            with contextlib.suppress(*self._errors):
                self._x.display.close()


def _alt_gr_code(keymap: Keymap, group: int) -> int:
    """Right Alt if the layout makes that AltGr, and otherwise a key that it does."""
    usual, keysym = NAMED_CODES["alt_gr"], NAMED_KEYSYMS["alt_gr"]
    if keymap.keysym(usual + X_KEYCODE_OFFSET, group) == keysym or not (found := keymap.modifier(keysym, group)):
        return usual
    return found[0] - X_KEYCODE_OFFSET


def _caps_lock_is_on() -> bool:
    """Whether the light on any real keyboard says so."""
    with contextlib.suppress(OSError):
        return any(path.read_bytes().strip() != b"0" for path in LEDS.glob("*::capslock/brightness"))
    return False
