"""A microphone that PortAudio really opens, for tests and benchmarks.

Debian: pulseaudio pulseaudio-utils libasound2-plugins libportaudio2. For PipeWire, add pipewire-pulse, wireplumber and
pipewire-alsa. The last conflicts with pulseaudio, so it may be unpacked into build/pipewire-alsa instead.
"""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Self

PATIENCE = 180
_UNPACKED = Path(__file__).parents[2] / "build" / "pipewire-alsa"
_WITHOUT_HARDWARE = {  # for WirePlumber 0.4, and then for 0.5
    "main.lua.d/90-enable-all.lua": 'load_module("metadata") device_defaults.enable()',
    "bluetooth.lua.d/90-enable-all.lua": "",
    "wireplumber.conf.d/cwr.conf": "wireplumber.profiles = { main = { hardware.audio = disabled, "
    "hardware.bluetooth = disabled, hardware.video-capture = disabled } }",
}


class VirtualMicrophone:
    """A private PulseAudio server. Its null sink is the default microphone of a process that is given `env`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._servers: list[subprocess.Popen[bytes]] = []
        self.env = os.environ | {
            "XDG_RUNTIME_DIR": str(folder),
            "XDG_CONFIG_HOME": str(folder),
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        }

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.push(self)
            self._start_servers()
            self.plug()
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        while self._servers:
            (server := self._servers.pop()).kill()
            server.wait()

    def plug(self) -> None:
        sink = ["sink_name=mic", "rate=16000", "channels=1", "format=s16le", "norewinds=1"]
        self._run("pactl", "load-module", "module-null-sink", *sink)
        self._run("pactl", "set-default-source", "mic.monitor")

    def unplug(self) -> None:
        self._run("pactl", "unload-module", "module-null-sink")

    def freeze(self) -> None:
        self._servers[0].send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._servers[0].send_signal(signal.SIGCONT)

    def play(self, path: Path) -> None:
        """Say a recording into the microphone. Returns when it is over."""
        self._run("paplay", "--latency-msec=200", "-d", "mic", str(path))

    def _start_servers(self) -> None:
        (self._folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        self._start([*command, "-L", "module-native-protocol-unix"], "pactl info")

    def _start(self, command: list[str], is_ready: str) -> None:
        """Start a server, and wait until a shell command succeeds."""
        env = self.env | {"HOME": str(self._folder)}
        self._servers.append(subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        while subprocess.run(is_ready, shell=True, env=self.env, capture_output=True).returncode:
            if self._servers[-1].poll() is not None:
                raise RuntimeError(f"{command[0]} did not start")
            time.sleep(0.02)

    def _run(self, *command: str) -> None:
        subprocess.run(command, env=self.env, check=True, capture_output=True, timeout=PATIENCE)


class PipeWireMicrophone(VirtualMicrophone):
    """The same under a private PipeWire, which PortAudio reaches through PipeWire's own ALSA plug-in."""

    @staticmethod
    def plug_in() -> Path | None:
        folders = (one for root in (_UNPACKED, Path("/")) for one in (*root.glob("usr/lib*"), *root.glob("usr/lib/*")))
        return next((path for one in folders for path in one.glob("alsa-lib/libasound_module_pcm_pipewire.so")), None)

    def _start_servers(self) -> None:
        self.env |= {"XDG_STATE_HOME": str(self._folder), "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
        alsa = f'pcm_type.pipewire {{ lib "{self.plug_in()}" }}\npcm.default {{ type pipewire }}\n'
        (self._folder / "alsa.conf").write_text(alsa)
        for name, text in _WITHOUT_HARDWARE.items():
            (path := self._folder / "wireplumber" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        self._start(["pipewire"], "pw-cli info 0")
        self._start(["wireplumber"], "pw-metadata -n default | grep -q Found")
        self._start(["pipewire-pulse"], "pactl info")
