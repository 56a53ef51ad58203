import shutil
import subprocess

import pytest


@pytest.fixture
def setxkbmap(window, monkeypatch):
    """Sets the layout of the `window`'s X server, which also becomes this process's DISPLAY."""
    if not shutil.which("setxkbmap"):
        pytest.skip("needs setxkbmap (Debian: x11-xkb-utils)")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(name, window.env[name])
    return lambda arguments: subprocess.run(["setxkbmap", *arguments.split()], check=True)
