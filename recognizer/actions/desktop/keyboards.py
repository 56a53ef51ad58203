"""Choosing the keyboard that suits this desktop, to press its keys or to watch one."""

import contextlib
import sys
from collections.abc import Callable

from recognizer.actions.desktop.keyboard import Keyboard
from recognizer.extras import require
from recognizer.system import desktop


def open_keyboard() -> contextlib.AbstractContextManager[Keyboard]:
    """The desktop's keyboard, which releases all its keys at the end.

    Raises UnavailableError if there is no desktop yet or permission is lacking, and CwrError if a library is missing.
    """
    return contextlib.closing(_new_keyboard())


def watch_key(key: str) -> Callable[[], bool]:
    """A function that tells whether a key is down. It raises as `open_keyboard` does if that cannot be known."""
    if desktop() == "kernel":
        from recognizer.actions.desktop.evdev_state import KernelKeyState

        return KernelKeyState(key)
    if desktop() == "x11":
        require("--push-to-talk", "keys", "Xlib")
        from recognizer.actions.desktop.x11_state import X11KeyState

        return X11KeyState(key)
    require("--push-to-talk", "keys", "pynput")
    from recognizer.actions.desktop.portable import PynputKeyState

    return PynputKeyState(key)


def _new_keyboard() -> Keyboard:
    if desktop() == "kernel":
        from recognizer.actions.desktop.uinput import UinputKeyboard, create_device

        return UinputKeyboard(create_device())
    if desktop() == "x11":
        require("pressing keys", "keys", "Xlib")
        from recognizer.actions.desktop.x11 import X11Keyboard

        return X11Keyboard()
    require("pressing keys", "keys", "pynput")
    if sys.platform == "darwin":
        from recognizer.actions.desktop.macos import MacKeyboard

        return MacKeyboard()
    from recognizer.actions.desktop.portable import PynputKeyboard
    from recognizer.actions.desktop.windows import WindowsKeyboard

    return WindowsKeyboard() if sys.platform == "win32" else PynputKeyboard()
