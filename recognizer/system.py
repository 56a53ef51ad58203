"""All that differs between operating systems."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import IO


def kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """For a process that was started in a session of its own."""
    if sys.platform == "win32":
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def locked(file: IO[bytes]) -> Iterator[None]:
    """Take turns with other listeners, until the file is closed. Windows has only locks that would shut out readers."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
    yield


@contextlib.contextmanager
def single_keys() -> Iterator[Callable[[float], str] | None]:
    """What waits some seconds for a key, if this process is in the foreground of a terminal, which is then restored."""
    if sys.platform == "win32":
        import msvcrt

        def key(seconds: float) -> str:
            end = time.monotonic() + seconds
            while not msvcrt.kbhit() and time.monotonic() < end:
                time.sleep(0.02)
            return msvcrt.getwch() if msvcrt.kbhit() else ""

        yield key if os.isatty(0) else None
    else:
        import select
        import termios
        import tty

        def key(seconds: float) -> str:
            return os.read(0, 1).decode("ascii", "replace") if select.select([0], [], [], seconds)[0] else ""

        with contextlib.ExitStack() as stack:
            foreground = False
            with contextlib.suppress(OSError):
                foreground = os.tcgetpgrp(0) == os.getpgrp()
            if foreground:
                stack.callback(termios.tcsetattr, 0, termios.TCSAFLUSH, termios.tcgetattr(0))
                tty.setcbreak(0)
            yield key if foreground else None
