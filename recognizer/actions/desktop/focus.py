"""Which program has the focus, for the commands that have an `app`."""

import contextlib
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterable

from recognizer.errors import CwrError, UnavailableError
from recognizer.extras import require
from recognizer.system import desktop
from recognizer.text.yaml_file import Node

FRESH_SECONDS = 0.02
"""How long an answer is used again. The phrase search asks once for each of its readings."""
_PACKAGING = re.compile(r"(\.exe|-esr|-bin)$")


def app_names(node: Node) -> frozenset[str]:
    """Read the key `app`, which is one name or a list."""
    names = frozenset(item.text().strip().casefold() for item in node.items())
    if not names or "" in names:
        raise node.error("the name of a program is missing; add one such as firefox, or remove `app`")
    return names


class Focus:
    """Calling it gives the names of the focused program, or none if that is unknown. Any thread may call it.

    It asks the desktop nothing until it is used, so a file can be enrolled anywhere. `node` is the file's first `app`.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._ask: Callable[[], Iterable[str]] | None = None
        self._answer, self._answered_at = frozenset[str](), -math.inf

    def __call__(self) -> frozenset[str]:
        if time.monotonic() > self._answered_at + FRESH_SECONDS:
            with contextlib.suppress(CwrError):
                self.connect()
            names = [name.casefold() for name in self._ask()] if self._ask else []
            short = [_PACKAGING.sub("", name).rpartition(".")[2] for name in names]
            self._answer, self._answered_at = frozenset(filter(None, names + short)), time.monotonic()
        return self._answer

    def connect(self) -> None:
        """Raise CwrError if this desktop cannot tell."""
        self._ask = self._ask or self._for_this_desktop()

    def _for_this_desktop(self) -> Callable[[], Iterable[str]]:
        if desktop() == "x11":
            require("`app`", "keys", "Xlib")
            from recognizer.actions.desktop.x11_state import X11Focus

            return X11Focus()
        if desktop() == "native" and sys.platform == "win32":
            from recognizer.actions.desktop import windows

            return windows.focused_program
        if desktop() == "native" and sys.platform == "darwin":
            require("`app`", "keys", "pynput")
            from recognizer.actions.desktop import macos

            return macos.focused_program
        if desktop() == "kernel" and not os.getenv("WAYLAND_DISPLAY"):  # a desktop may yet come
            raise UnavailableError("`app` needs to see the focus, and there is no DISPLAY; log in to an X11 session")
        raise self._node.error(
            "cwr cannot tell which program has the focus under Wayland; "
            "remove `app`, and use modes with `cwr ctl mode`, or log in to an X11 session"
        )
