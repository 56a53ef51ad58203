"""The helpers whose code differs between operating systems."""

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
    """The number of CPU cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_one_heap() -> None:
    """Make all threads allocate from one heap. Call it before starting any thread.

    Otherwise glibc gives each thread its own arena, which `release_memory` cannot shrink.
    """
    _glibc("mallopt", _M_ARENA_MAX, 1)


def release_memory() -> None:
    """Return freed memory to the operating system. glibc would keep it, and each reload would add more."""
    gc.collect()
    _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def end_with_parent() -> None:
    """Make this worker process exit when its parent does, even if the parent is killed."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def signals_held(held: bool) -> Iterator[None]:
    """Block SIGINT, SIGTERM and SIGHUP on this thread, or unblock them if `held` is false.

    A process that is forked inside the block inherits the mask.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
            before = signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, numbers)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def is_ours(path: Path) -> bool:
    """Whether this user owns the file. It is False on systems where files have no Unix owner."""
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
    """A new Unix stream socket. Raises ConfigError on a system that has none."""
    if (family := getattr(socket, "AF_UNIX", None)) is None:
        raise ConfigError("this system has no Unix sockets; use --tcp")
    return socket.socket(family)


def desktop() -> Literal["x11", "kernel", "native"]:
    """Where to send key presses: an X server, the kernel (under Wayland or at a console), or macOS or Windows."""
    if sys.platform != "linux":
        return "native"
    return "x11" if os.getenv("DISPLAY") and not os.getenv("WAYLAND_DISPLAY") else "kernel"


def is_batch_file(program: str) -> bool:
    """Whether `program` is a Windows batch file, which Windows always runs through a shell."""
    return sys.platform == "win32" and (shutil.which(program) or program).lower().endswith((".bat", ".cmd"))


def kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """Kill a process that was started in its own session, and on Unix all the rest of its process group."""
    if sys.platform == "win32":
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def try_lock(file: IO[bytes]) -> bool:
    """Take an exclusive advisory lock on `file` until it is closed, or return False if someone else holds one.

    On Windows this takes none, because its locks would shut out readers too.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


@contextlib.contextmanager
def single_keys() -> Iterator[Callable[[float], str] | None]:
    """Put the terminal in cbreak mode, and give a function that waits some seconds for a key and returns it or "".

    It gives None if this process is not in the foreground of a terminal. The terminal is restored at the end.
    """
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
