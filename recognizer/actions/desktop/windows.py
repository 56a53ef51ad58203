"""The keyboard on Windows."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator

from recognizer.actions.desktop.keyboard import KeyPress
from recognizer.actions.desktop.portable import PynputKeyboard

_VK_CAPITAL = 0x14


class WindowsKeyboard(PynputKeyboard):
    """Presses characters with Caps Lock off, and the letters of shortcuts in a way that works under any layout."""

    def _key_press(self, key: str, last: bool) -> KeyPress:
        if key == "alt_gr":  # pynput's own lacks the flag that tells it from the left Alt
            return self._pressed(self._pynput.Key.alt_r)
        if len(key) > 1:
            return super()._key_press(key, last)
        if key.isascii() and key.isalnum() and self._held.keys() & {"ctrl", "alt", "alt_gr", "cmd"}:
            return self._pressed(self._pynput.KeyCode.from_vk(ord(key.upper())))  # virtual keys are Latin everywhere
        return self._without_caps_lock(self._pressed(key)) if caps_lock_is_on() else self._pressed(key)

    @contextlib.contextmanager
    def _without_caps_lock(self, press: KeyPress) -> Iterator[None]:
        self._controller.tap(self._pynput.Key.caps_lock)
        try:
            with press:
                yield
        finally:
            self._controller.tap(self._pynput.Key.caps_lock)


def caps_lock_is_on() -> bool:
    """Whether Caps Lock is on."""
    return sys.platform == "win32" and bool(ctypes.windll.user32.GetKeyState(_VK_CAPITAL) & 1)
