"""What an X server can tell about its user: the program that has the focus, and whether a key is down."""

import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

from Xlib import X, error

from recognizer.actions.desktop.keymap import NAMED_KEYSYMS, keysyms_of
from recognizer.actions.desktop.uinput import NAMED_CODES, X_KEYCODE_OFFSET
from recognizer.actions.desktop.xkb import CONNECTION_ERRORS, LastingConnection
from recognizer.errors import ConfigError, UnavailableError

_RIGHT_HAND = {NAMED_KEYSYMS[name]: NAMED_KEYSYMS[name] + 1 for name in ("ctrl", "shift", "alt", "cmd")}
"""The keysym of each modifier's twin on the right of the keyboard."""
_PEDAL_KEYS = [f"f{number}" for number in range(13, 21)]
"""XKB gives these other keysyms, such as XF86Tools, so they are found by their codes."""
GONE_SECONDS = 5.0
"""How long a restart of the X server may take before the key is given up."""

log = logging.getLogger(__name__)


def _connect(job: str) -> LastingConnection:
    connection = LastingConnection()
    try:
        with connection.use():
            return connection
    except CONNECTION_ERRORS:
        raise UnavailableError(f"cannot reach the X server {job}; check DISPLAY and XAUTHORITY") from None


class X11Focus:
    """Calling it gives the two names in the focused window's WM_CLASS, or none. Any thread may call it."""

    def __init__(self) -> None:
        self._connection = _connect("to see which program has the focus, as `app` needs")

    def __call__(self) -> tuple[str, ...]:
        # A window may close while it is being asked about.
        with contextlib.suppress(error.XError, *CONNECTION_ERRORS), self._connection.use() as x:
            return next(filter(None, (window.get_wm_class() for window in _focused_windows(x.display))), ())
        return ()


def _focused_windows(display: Any) -> Iterator[Any]:
    """The window that gets the keys, and its ancestors. With no window manager, that is the one under the pointer."""
    window, root = display.get_input_focus().focus, display.screen().root
    if window in (X.PointerRoot, root):
        window = root
        while child := window.query_pointer().child:
            window = child
    while window:
        yield window
        window = window.query_tree().parent


class X11KeyState:
    """Calling it tells whether a key is down, whichever window has the focus. It does not take the key from that."""

    def __init__(self, key: str) -> None:
        self._connection = _connect("to watch the key of --push-to-talk")
        wanted = keysyms_of(key) | {_RIGHT_HAND[one] for one in keysyms_of(key) if one in _RIGHT_HAND}
        with self._connection.use() as x:
            keys = x.keymap().keys
        self._codes = [code for code, groups in keys.items() if any(wanted & {*one.keysyms[:1]} for one in groups)]
        self._codes += [NAMED_CODES[key] + X_KEYCODE_OFFSET] if key in _PEDAL_KEYS else []
        self._lost_at: float | None = None
        if not self._codes:
            raise ConfigError(f"the keyboard's layout has no key {key!r}; give --push-to-talk another, such as pause")

    def __call__(self) -> bool:
        with contextlib.suppress(*CONNECTION_ERRORS), self._connection.use() as x:
            bits, self._lost_at = x.display.query_keymap(), None
            return any(bits[code // 8] >> code % 8 & 1 for code in self._codes)
        if self._lost_at is None:
            self._lost_at = time.monotonic()
            log.warning("the X server has gone, so the key of --push-to-talk cannot be seen")
        if time.monotonic() > self._lost_at + GONE_SECONDS:
            raise UnavailableError("the X server has not come back; start the listener again when there is a desktop")
        return False
