"""All that differs between operating systems."""

import contextlib
import ctypes
import gc
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Literal

from recognizer.errors import ConfigError

HANGUP: int | None = getattr(signal, "SIGHUP", None)
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")
"""macOS can, but its libraries do not survive it."""
_M_ARENA_MAX = -8


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_one_heap() -> None:
    """Call before starting threads. glibc would give each a heap, whose end `release_memory` cannot reach."""
    _glibc("mallopt", _M_ARENA_MAX, 1)


def release_memory() -> None:
    """Give back the holes in the heap. glibc would keep them, and each new engine leaves more."""
    gc.collect()
    _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def end_with_parent() -> None:
    """In a worker process, see that it ends however its parent does."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def signals_held(held: bool) -> Iterator[None]:
    """Make this thread's signals wait, or let them through. A process that is forked meanwhile starts the same way."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
            before = signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, numbers)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def is_ours(path: Path) -> bool:
    """Whether this user owns it, on a system where files have owners and modes."""
    return hasattr(os, "getuid") and path.stat().st_uid == os.getuid()


def sync_folder(folder: Path) -> None:
    """Make the names in `folder` survive a power cut. Windows cannot open a folder, and journals its names."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def unix_socket() -> socket.socket:
    if (family := getattr(socket, "AF_UNIX", None)) is None:
        raise ConfigError("this system has no Unix sockets; use --tcp")
    return socket.socket(family)


def desktop() -> Literal["x11", "kernel", "native"]:
    """What takes key presses. Under Wayland and at a console, only the kernel does."""
    if sys.platform != "linux":
        return "native"
    return "x11" if os.getenv("DISPLAY") and not os.getenv("WAYLAND_DISPLAY") else "kernel"


def is_batch_file(program: str) -> bool:
    """Whether starting it would start a shell, unasked."""
    return sys.platform == "win32" and (shutil.which(program) or program).lower().endswith((".bat", ".cmd"))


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
