"""The keyboard through pynput, on which the ones for Windows and macOS are built."""

import contextlib
from collections.abc import Iterator
from typing import Any

from recognizer.actions.desktop.keyboard import Keyboard, KeyPress
from recognizer.actions.desktop.names import KEY_NAMES
from recognizer.actions.step import FailedError
from recognizer.errors import UnavailableError


class PynputKeyboard(Keyboard):
    """Presses keys by pynput's names for them, which are the same as ours."""

    def __init__(self) -> None:
        super().__init__()
        try:
            from pynput import keyboard
        except ImportError:  # it connects to the desktop as it is imported
            raise UnavailableError("cannot reach the desktop to press keys; log in to it, or use --dry-run") from None
        self._pynput = keyboard
        self._controller = keyboard.Controller()

    def check(self, key: str) -> None:
        if key in KEY_NAMES and not hasattr(self._pynput.Key, key):
            raise FailedError(f"this system has no {key} key; choose another")

    def _key_press(self, key: str, last: bool) -> KeyPress:
        self.check(key)
        return self._pressed(getattr(self._pynput.Key, key) if key in KEY_NAMES else key)

    @contextlib.contextmanager
    def _pressed(self, *keys: Any) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for key in keys:
                self._controller.press(key)
                stack.callback(self._controller.release, key)
            yield
