"""SIGINT and SIGTERM stop a daemon, and SIGHUP reloads it."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, Self

from recognizer.system import HANGUP

STOP_SECONDS = 15
"""How long stopping may take. Only a stdout that nobody reads makes it take that long."""
WAKE_SECONDS = 0.5
"""The longest that the main thread may wait at a time.

The system may give a signal to any thread, such as one that is just starting another. That does not wake the main
thread, which alone runs Python's handlers.
"""

log = logging.getLogger(__name__)


class Signals:
    """A context manager that installs the signal handlers. Only the main thread may enter it.

    The callbacks `on_stop` and `on_reload` run on that thread between any two bytecodes, so they must take no lock.
    Until they are replaced there is nothing to flush or reload, so stopping exits at once.
    """

    def __init__(self) -> None:
        self.on_stop: Callable[[], object] = sys.exit
        self.on_reload: Callable[[], object] = lambda: None
        self._deadline: threading.Timer | None = None

    def __enter__(self) -> Self:
        handlers = {signal.SIGINT: self._stop, signal.SIGTERM: self._stop, HANGUP: self._reload}
        self._before = {number: signal.signal(number, handler) for number, handler in handlers.items() if number}
        return self

    def __exit__(self, *_: object) -> None:
        if self._deadline:  # the process is ending, and a repeated signal must not spoil its exit code
            self._deadline.cancel()
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_IGN if self._deadline else handler)

    def _stop(self, *_: Any) -> None:
        if not self._deadline:
            self._deadline = threading.Timer(STOP_SECONDS, _give_up)
            self._deadline.start()
        self.on_stop()

    def _reload(self, *_: Any) -> None:
        self.on_reload()


def _give_up() -> None:
    log.warning("stopped without the last words; is anything reading stdout?")
    os._exit(0)
