"""All that differs between operating systems."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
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
