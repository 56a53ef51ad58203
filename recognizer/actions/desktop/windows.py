"""The keyboard and the focus on Windows."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from pathlib import PureWindowsPath

from recognizer.actions.desktop.keyboard import KeyPress
from recognizer.actions.desktop.portable import PynputKeyboard
from recognizer.actions.step import FailedError

_VK_CAPITAL = 0x14
_NO_KEY = 0xFFFF
_QUERY_LIMITED_INFORMATION = 0x1000


class WindowsKeyboard(PynputKeyboard):
    """Presses characters with Caps Lock off, and shortcuts by their virtual keys."""

    def _key_press(self, key: str, last: bool) -> KeyPress:
        if key == "alt_gr":  # pynput's own lacks the flag that tells it from the left Alt
            return self._pressed(self._pynput.Key.alt_r)
        if len(key) > 1:
            return super()._key_press(key, last)
        if self._in_shortcut and key.isascii() and key.isalnum():
            return self._pressed_by_code(ord(key.upper()), ())  # virtual keys are Latin everywhere
        if self._in_shortcut:  # pynput would send a shifted character as text, which is no shortcut
            if (scan := virtual_key_for(key)) == _NO_KEY:
                raise FailedError(f"the keyboard's layout has no key {key!r}; choose another shortcut")
            names = (name for bit, name in enumerate(("shift", "ctrl", "alt"), 8) if scan >> bit & 1)
            return self._pressed_by_code(scan & 0xFF, names)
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


def virtual_key_for(character: str) -> int:
    """The virtual key that gives a character, with a bit above it for each of Shift, Ctrl and Alt that it needs."""
    if sys.platform == "win32" and ord(character) < _NO_KEY:
        return int(ctypes.windll.user32.VkKeyScanW(ord(character))) & 0xFFFF
    return _NO_KEY


def focused_program() -> list[str]:
    """The file name of the program that owns the foreground window, such as firefox.exe."""
    path = ctypes.create_unicode_buffer(1024)
    if sys.platform == "win32":
        user, kernel, process_id = ctypes.windll.user32, ctypes.windll.kernel32, ctypes.c_ulong()
        user.GetWindowThreadProcessId(user.GetForegroundWindow(), ctypes.byref(process_id))
        if process := kernel.OpenProcess(_QUERY_LIMITED_INFORMATION, False, process_id):
            kernel.QueryFullProcessImageNameW(process, 0, path, ctypes.byref(ctypes.c_ulong(len(path))))
            kernel.CloseHandle(process)
    return [PureWindowsPath(path.value).name]
