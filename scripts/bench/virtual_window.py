"""A terminal window on a screen of its own, which notes what is typed into it. Debian: xvfb xterm."""

import contextlib
import os
import subprocess
import time
from pathlib import Path
from typing import Self


class VirtualWindow(contextlib.ExitStack):
    """It has the keyboard of a process that is given `env`."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.log = folder / "typed"

    def __enter__(self) -> Self:
        screen = self._start(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "400x300x24"], None)
        assert screen.stdout
        self.env = os.environ | {
            "DISPLAY": f":{int(screen.stdout.readline())}",
            "WAYLAND_DISPLAY": "",
            "LC_ALL": "C.UTF-8",
        }
        reader = ["sh", "-c", 'stty raw -echo; exec cat > "$0"', str(self.log)]
        window = self._start(["xterm", "-u8", "-geometry", "+0+0", "-e", *reader], self.env)
        while not self.log.exists() and window.poll() is None:
            time.sleep(0.02)
        return self

    def typed(self) -> str:
        return self.log.read_bytes().decode(errors="replace")

    def _start(self, command: list[str], env: dict[str, str] | None) -> subprocess.Popen[bytes]:
        process = self.enter_context(
            subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )
        self.callback(process.terminate)
        return process
