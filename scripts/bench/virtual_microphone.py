"""A microphone that PortAudio really opens, for tests and benchmarks.

Debian: pulseaudio pulseaudio-utils libasound2-plugins libportaudio2.
"""

import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Self

PATIENCE = 180


class VirtualMicrophone:
    """A private PulseAudio server. Its null sink is the default microphone of a process that is given `env`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.env = os.environ | {
            "XDG_RUNTIME_DIR": str(folder),
            "XDG_CONFIG_HOME": str(folder),
            "PULSE_SERVER": f"unix:{folder}/s",
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        }

    def __enter__(self) -> Self:
        (self._folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += ["-L", f"module-native-protocol-unix socket={self._folder}/s"]
        self._server = subprocess.Popen(command, env=self.env | {"HOME": str(self._folder)}, stderr=subprocess.DEVNULL)
        while subprocess.run(["pactl", "info"], env=self.env, capture_output=True).returncode:
            if self._server.poll() is not None:
                raise RuntimeError("pulseaudio did not start")
            time.sleep(0.02)
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.kill()
        self._server.wait()

    def plug(self) -> None:
        sink = ["sink_name=mic", "rate=16000", "channels=1", "format=s16le", "norewinds=1"]
        self._run("pactl", "load-module", "module-null-sink", *sink)
        self._run("pactl", "set-default-source", "mic.monitor")

    def unplug(self) -> None:
        self._run("pactl", "unload-module", "module-null-sink")

    def freeze(self) -> None:
        self._server.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._server.send_signal(signal.SIGCONT)

    def play(self, path: Path) -> None:
        """Say a recording into the microphone. Returns when it is over."""
        self._run("paplay", "--latency-msec=200", "-d", "mic", str(path))

    def _run(self, *command: str) -> None:
        subprocess.run(command, env=self.env, check=True, capture_output=True, timeout=PATIENCE)
