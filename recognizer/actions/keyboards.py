"""Pressing keys: through pynput on X11, Windows and macOS, and through the kernel's uinput on Wayland and consoles."""

import contextlib
import string
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from recognizer.actions.step import FailedError
from recognizer.errors import ConfigError
from recognizer.extras import require
from recognizer.system import desktop

NAMES = {
    **{name: name for name in ("left", "right", "up", "down", "home", "end", "tab", "enter", "space", "esc")},
    **{name: name for name in ("backspace", "delete", "insert", "pause", *(f"f{n}" for n in range(1, 21)))},
    **{"ctrl": "leftctrl", "shift": "leftshift", "alt": "leftalt", "alt_gr": "rightalt", "cmd": "leftmeta"},
    **{"page_up": "pageup", "page_down": "pagedown", "caps_lock": "capslock", "menu": "compose"},
    **{"print_screen": "sysrq", "media_play_pause": "playpause", "media_next": "nextsong"},
    **{"media_previous": "previoussong", "media_volume_up": "volumeup", "media_volume_down": "volumedown"},
    "media_volume_mute": "mute",
}
"""The keys that are no character, by pynput's name, with the kernel's."""

_SIGNS = "grave minus equal leftbrace rightbrace backslash semicolon apostrophe comma dot slash space enter tab"
_CHARACTERS = dict(zip("`-=[]\\;',./ \n\t", _SIGNS.split(), strict=True))
_CHARACTERS |= {key: key for key in string.ascii_lowercase + string.digits}
_SHIFTED = dict(zip('~_+{}|:"<>?!@#$%^&*()', "`-=[]\\;',./1234567890", strict=True))
_SHIFTED |= {letter: letter.lower() for letter in string.ascii_uppercase}
_PRESS_SECONDS = 0.02
"""Games look at the keyboard once a frame, and miss a shorter press."""


class Keyboard(ABC):
    def __init__(self) -> None:
        self.held: list[str] = []

    def hold(self, keys: Sequence[str]) -> None:
        for key in keys:
            if key not in self.held:
                self._touch(key, True)
                self.held.append(key)

    def release(self, keys: Sequence[str]) -> None:
        for key in reversed(keys):
            if key in self.held:
                self.held.remove(key)
                self._touch(key, False)

    def tap(self, chord: Sequence[str], seconds: float = _PRESS_SECONDS) -> None:
        """Keys that were being held stay down."""
        free = [key for key in chord if key not in self.held]
        try:
            self.hold(free)
            time.sleep(seconds)
        finally:
            self.release(free)

    def release_all(self) -> None:
        """Release every key that is held, the latest first."""
        self.release(list(self.held))

    def close(self) -> None:
        self.release_all()

    @abstractmethod
    def type(self, text: str) -> None: ...

    @abstractmethod
    def _touch(self, key: str, down: bool) -> None: ...


class _Pynput(Keyboard):
    def __init__(self) -> None:
        super().__init__()
        require("pressing keys", "keys", "pynput")
        try:
            from pynput import keyboard
        except ImportError:
            raise ConfigError("cannot reach the desktop to press keys; check DISPLAY, or use --dry-run") from None
        self._library, self._controller = keyboard, keyboard.Controller()

    def type(self, text: str) -> None:
        self._controller.type(text)

    def _touch(self, key: str, down: bool) -> None:
        self._controller.touch(self._library.Key[key] if key in NAMES else key, down)


class _X11(_Pynput):
    """pynput sends characters as made-up events, which terminals and games ignore. This presses real keys."""

    def __init__(self) -> None:
        super().__init__()
        from Xlib.display import Display

        self._display = Display()
        first, last = self._display.display.info.min_keycode, self._display.display.info.max_keycode
        self._keys = dict(enumerate(map(list, self._display.get_keyboard_mapping(first, last - first + 1)), first))
        self._spare = deque(code for code, symbols in self._keys.items() if not any(symbols))

    def type(self, text: str) -> None:
        for letter in text:
            self.tap([{"\n": "enter", "\t": "tab"}.get(letter, letter)], _PRESS_SECONDS / 2)

    def close(self) -> None:
        super().close()
        time.sleep(5 * _PRESS_SECONDS)  # a window looks a key up only when it gets to it
        for code in self._spare:
            if any(self._keys[code]):
                self._give(code, 0)
        self._display.close()

    def _touch(self, key: str, down: bool) -> None:
        from Xlib import X

        if key in NAMES:
            super()._touch(key, down)
            return
        code, shifted = self._find(ord(key) if ord(key) < 0x100 else 0x1000000 + ord(key))
        if shifted := shifted and "shift" not in self.held:
            super()._touch("shift", True)
        self._display.xtest_fake_input(X.KeyPress if down else X.KeyRelease, code)
        self._display.sync()
        if shifted:
            super()._touch("shift", False)

    def _find(self, symbol: int) -> tuple[int, bool]:
        """A key, and whether it needs shift. A symbol that the layout lacks borrows the key that was longest spare."""
        for code, symbols in self._keys.items():
            if symbol in symbols[:2]:
                return code, symbols[0] != symbol
        if not self._spare:
            raise FailedError("the keyboard's layout has neither that character nor a spare key; change the layout")
        self._spare.rotate(1)
        self._give(self._spare[0], symbol)
        return self._spare[0], False

    def _give(self, code: int, symbol: int) -> None:
        self._keys[code] = [symbol, symbol]
        self._display.change_keyboard_mapping(code, [self._keys[code]])
        self._display.sync()


class Uinput(Keyboard):
    """The kernel knows keys, not characters, so this takes the layout for a US one."""

    def __init__(self, device: Any) -> None:
        super().__init__()
        self._device = device

    def type(self, text: str) -> None:
        for letter in text:
            if letter in _CHARACTERS or letter in _SHIFTED:
                chords = [[letter]]
            else:  # as GTK and IBus take a code point
                chords = [["ctrl", "shift", "u"], *([digit] for digit in f"{ord(letter):x} ")]
            for chord in chords:
                self.tap(chord, _PRESS_SECONDS / 10)

    def _touch(self, key: str, down: bool) -> None:
        from evdev import ecodes

        if not (name := NAMES.get(key) or _CHARACTERS.get(_SHIFTED.get(key, key))):
            raise FailedError(f"a US keyboard has no key {key!r}; use `type`")
        names = ["leftshift"] * (key in _SHIFTED) + [name]
        for name in names if down else names[::-1]:
            self._device.write(ecodes.EV_KEY, ecodes.ecodes[f"KEY_{name.upper()}"], down)
        self._device.syn()


@contextlib.contextmanager
def open_keyboard() -> Iterator[Keyboard]:
    """It lets go of all keys at the end."""
    with contextlib.ExitStack() as stack:
        if desktop() == "kernel":
            keyboard: Keyboard = Uinput(stack.enter_context(_uinput_device()))
        else:
            keyboard = _X11() if desktop() == "x11" else _Pynput()
        yield stack.enter_context(contextlib.closing(keyboard))


def _uinput_device() -> Any:
    require("pressing keys", "keys", "evdev")
    import evdev

    try:
        return evdev.UInput({evdev.ecodes.EV_KEY: range(1, 249)}, name="cwr")
    except (OSError, evdev.UInputError):
        raise ConfigError(
            "without X11, pressing keys needs /dev/uinput; let your user write to it, or use --dry-run"
        ) from None
