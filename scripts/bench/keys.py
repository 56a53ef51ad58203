"""The row of speed.py for a command that presses a key in a real window."""

import json
import socket
import subprocess
import threading
import time
from collections.abc import Iterator

import numpy as np

from bench.virtual_window import VirtualWindow
from bench.workbench import CWR, RATE, Row, Workbench, free_port

SECONDS = 20
BLOCK = RATE // 10


def keys(bench: Workbench) -> Iterator[Row]:
    """Measure the delay from a phrase's event at a TCP client to its key press in the window."""
    (commands := bench.folder / "keys.yaml").write_text("commands: [{say: <0-9>, keys: a}]")
    port = free_port()
    phrases: list[float] = []
    presses: list[float] = []
    flags = ["--profile", str(bench.profile), "--commands", str(commands), "--tcp", str(port)]
    command = [*CWR, "listen", *flags, "--input", "-", "--rate", str(RATE)]
    with (
        VirtualWindow(bench.folder) as window,
        subprocess.Popen(command, env=window.env, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as listener,
        socket.socket() as client,
    ):
        while client.connect_ex(("127.0.0.1", port)):
            time.sleep(0.1)
        lines = client.makefile("rb")
        lines.readline()
        times = (time.perf_counter() for line in lines if json.loads(line)["type"] == "phrase")
        threading.Thread(target=phrases.extend, args=[times], daemon=True).start()
        assert listener.stdin
        for block in np.split(np.pad(bench.samples[: SECONDS * RATE], (0, RATE)), 10 * (SECONDS + 1)):
            listener.stdin.write(block.tobytes())
            listener.stdin.flush()
            end = time.perf_counter() + BLOCK / RATE
            while (now := time.perf_counter()) < end:
                presses += [now] * (window.log.stat().st_size - len(presses))
                time.sleep(0.0005)
    late = 1000 * np.subtract(presses, phrases)
    result = "median {:.1f} ms, 95th percentile {:.1f} ms".format(*np.percentile(late, [50, 95]))
    yield Row("A key in a window, after the phrase at a TCP client", f"{len(late)} phrases", result)
