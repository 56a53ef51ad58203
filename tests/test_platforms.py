"""Other systems, as far as they can be imitated here. test_packaging.py covers other processors."""

import platform
import subprocess
import sys
from types import SimpleNamespace

import pytest
import soundfile

from recognizer import system

AS_ON_WINDOWS = """
import os, signal, socket, sys
import asyncio, filelock, multiprocessing.connection, numba, platformdirs, scipy  # they know their system

socket.socketpair = lambda pair=socket.socketpair, family=socket.AF_UNIX: pair(family)
for module, names in {
    os: "fork geteuid getuid killpg pread sched_getaffinity", signal: "SIGHUP SIGKILL SIGPIPE", socket: "AF_UNIX"
}.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules["fcntl"] = sys.modules["termios"] = None
from recognizer.cli.main import main
sys.exit(main())
"""


def test_the_commands_work_without_the_names_that_windows_lacks(demo, tmp_path):
    def cwr(*arguments):
        command = [sys.executable, "-c", AS_ON_WINDOWS, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True)

    soundfile.write(take := tmp_path / "take.wav", demo.samples[: 2 * demo.rate], demo.rate)
    assert cwr("enroll", "--profile", "me", "word", "--from", take).returncode == 0
    assert cwr("listen", "--input", demo.path, demo.path).stdout.split() == demo.words * 2
    assert cwr("listen", "--input", demo.path, "--tcp", 0).stdout.split() == demo.words
    assert "use --tcp" in cwr("listen", "--input", demo.path, "--unix", "socket").stderr


@pytest.mark.parametrize(
    ("name", "variables", "desktop"),
    [
        ("linux", ["DISPLAY"], "x11"),
        ("linux", ["DISPLAY", "WAYLAND_DISPLAY"], "kernel"),
        ("linux", [], "kernel"),
        ("darwin", ["DISPLAY"], "native"),
    ],
)
def test_where_keys_are_pressed(monkeypatch, name, variables, desktop):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform=name))
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(variable, "0" if variable in variables else "")
    assert system.desktop() == desktop


def test_only_windows_has_batch_files(monkeypatch):
    assert not system.is_batch_file("lamp.bat")
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="win32"))
    assert [system.is_batch_file(name) for name in ("lamp.bat", "LAMP.CMD", "lamp.exe")] == [True, True, False]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc, whose heap keeps its holes")
def test_the_holes_that_a_thread_leaves_in_the_heap_are_given_back():
    script = """
import psutil, threading
from recognizer.system import release_memory, share_one_heap
share_one_heap()
blocks = []
thread = threading.Thread(target=lambda: blocks.extend(bytes([n % 256]) * 50_000 for n in range(1000)))
thread.start(), thread.join()
del blocks[:-1]
before = psutil.Process().memory_info().rss
release_memory()
print(before - psutil.Process().memory_info().rss)
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) > 40e6
