"""The keyboard and mouse through pynput, on which the ones for Windows and macOS are built."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from recognizer.actions.desktop.keyboard import Keyboard, KeyPress
from recognizer.actions.desktop.names import KEY_NAMES
from recognizer.actions.desktop.pointer import Pointer
from recognizer.actions.step import FailedError
from recognizer.errors import ConfigError, UnavailableError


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

    def _check_key(self, key: str) -> None:
        if key in KEY_NAMES and not hasattr(self._pynput.Key, key):
            raise FailedError(f"this system has no {key} key; choose another")

    def _open_pointer(self) -> Pointer:
        return PynputPointer()

    def _key_press(self, key: str, last: bool) -> KeyPress:
        self._check_key(key)
        return self._pressed(getattr(self._pynput.Key, key) if key in KEY_NAMES else key)

    @property
    def _in_shortcut(self) -> bool:
        return not self._held.keys().isdisjoint(("ctrl", "alt", "alt_gr", "cmd"))

    def _pressed_by_code(self, code: int, modifiers: Iterable[str]) -> KeyPress:
        """Press one of the system's virtual keys, with those of the named modifiers that are not held already."""
        more = [getattr(self._pynput.Key, name) for name in modifiers if name not in self._held]
        return self._pressed(*more, self._pynput.KeyCode.from_vk(code))

    @contextlib.contextmanager
    def _pressed(self, *keys: Any) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for key in keys:
                self._controller.press(key)
                stack.callback(self._controller.release, key)
            yield


class PynputPointer(Pointer):
    """The mouse of a desktop that `PynputKeyboard` has reached."""

    def __init__(self) -> None:
        from pynput import mouse

        self._buttons = mouse.Button
        self._controller = mouse.Controller()

    @contextlib.contextmanager
    def button_press(self, button: str) -> Iterator[None]:
        own = getattr(self._buttons, button.removeprefix("mouse_"))
        self._controller.press(own)
        try:
            yield
        finally:
            self._controller.release(own)

    def move(self, right: int, down: int) -> None:
        self._controller.move(right, down)

    def scroll(self, right: int, down: int) -> None:
        self._controller.scroll(-right if sys.platform == "darwin" else right, -down)  # Quartz counts leftwards

    def multiple_click(self) -> KeyPress:
        return self._controller  # inside it, pynput numbers the clicks as macOS requires


class PynputKeyState:
    """Calling it tells whether a key is down. A thread of pynput's follows the keyboard until the process ends."""

    def __init__(self, key: str) -> None:
        try:
            from pynput import keyboard
        except ImportError:
            raise UnavailableError("cannot reach the desktop to watch the key of --push-to-talk; log in") from None
        names = (key, f"{key}_l", f"{key}_r") if key in KEY_NAMES else ()
        self._wanted = [getattr(keyboard.Key, name) for name in names if hasattr(keyboard.Key, name)]
        if not self._wanted or (key == "caps_lock" and sys.platform == "darwin"):  # there it is never seen to be held
            raise ConfigError(f"cannot watch the key {key!r} here; give --push-to-talk a named one, such as f13")
        self._down = False
        keyboard.Listener(lambda key: self._note(key, True), lambda key: self._note(key, False)).start()

    def __call__(self) -> bool:
        return self._down

    def _note(self, key: object, down: bool) -> None:
        if key in self._wanted:
            self._down = down
