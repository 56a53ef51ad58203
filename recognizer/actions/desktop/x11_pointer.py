"""The mouse under X11, through XTEST."""

import contextlib
from collections.abc import Iterator

from Xlib import X

from recognizer.actions.desktop.pointer import Pointer
from recognizer.actions.desktop.xkb import CONNECTION_ERRORS, LastingConnection
from recognizer.actions.step import FailedError

_BUTTON_CODES = {"mouse_left": 1, "mouse_middle": 2, "mouse_right": 3}
_WHEEL_UP, _WHEEL_DOWN, _WHEEL_LEFT, _WHEEL_RIGHT = 4, 5, 6, 7
_RELATIVE = 1


class X11Pointer(Pointer):
    """The pointer of the X server that DISPLAY names. To X, a notch of a wheel is a click of a further button."""

    def __init__(self) -> None:
        self._connection = LastingConnection()

    @contextlib.contextmanager
    def button_press(self, button: str) -> Iterator[None]:
        self._send(X.ButtonPress, _BUTTON_CODES[button])
        try:
            yield
        finally:
            with contextlib.suppress(FailedError):  # the click did its work, perhaps by ending the session
                self._send(X.ButtonRelease, _BUTTON_CODES[button])

    def move(self, right: int, down: int) -> None:
        self._send(X.MotionNotify, _RELATIVE, x=right, y=down)

    def scroll(self, right: int, down: int) -> None:
        for code in [_WHEEL_RIGHT] * right + [_WHEEL_LEFT] * -right + [_WHEEL_DOWN] * down + [_WHEEL_UP] * -down:
            self._send(X.ButtonPress, code)
            self._send(X.ButtonRelease, code)

    def close(self) -> None:
        self._connection.close()

    def _send(self, kind: int, detail: int, **motion: int) -> None:
        try:
            with self._connection.use() as x:
                x.display.xtest_fake_input(kind, detail, **motion)
                x.sync()
        except CONNECTION_ERRORS:
            raise FailedError("cannot reach the X server to use the mouse; check DISPLAY and XAUTHORITY") from None
