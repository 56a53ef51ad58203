"""Feed a real `cwr-listen` hours of speech, noise and silence, as fast as it takes them, while clients come and go.

Each string of digits adds a row to a table and runs a program. The soak fails if memory, threads or descriptors grow,
or if the last period, which repeats the audio of the first, is recognized worse.
"""

import argparse
import contextlib
import json
import math
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jiwer
import numpy as np
import psutil
import soxr

from recognizer.audio.files import read_audio
from recognizer.servers.listener.client import Client
from recognizer.servers.listener.control import Command

CWR = [sys.executable, "-m", "recognizer"]
RATE = 16000
MIN_PERIODS = 4
WARM_UP_PERIODS = 2
MEMORY_SLACK_MB = 4
ERROR_SLACK = 0.01
CONNECT_INTERVAL = 60
COMMANDS = """
commands:
  - say: (<0-9>+) {digits}
    append: {file: rows.csv, row: ["{time}", "{digits}"]}
    run: ["true", "{digits}"]
"""


@dataclass(frozen=True)
class Measurement:
    """The listener's accuracy in one period, and its resources at the end of it."""

    word_error: float
    megabytes: float
    threads: int
    descriptors: int
    actions: int


class AudioSimulator:
    """Makes audio from a speaker's test recordings and from recorded noises."""

    def __init__(self, speaker: Path, noises: Path) -> None:
        rows = [line.split("\t") for line in (speaker / "test.tsv").read_text(encoding="utf-8").splitlines()]
        self._speech = [(_load(speaker / name), text) for name, text in rows]
        self._level = float(np.median([clip.std() for clip, _ in self._speech]))
        self._noises = [noise / noise.std() for noise in map(_load, sorted(noises.iterdir()))]

    def pieces(self, seed: int, seconds: float) -> Iterator[tuple[np.ndarray, str]]:
        """Pieces of audio that fill `seconds`, each with the words said in it."""
        random = np.random.default_rng(seed)
        while seconds > 0:
            kind, text = random.random(), ""
            audio = np.zeros(round(random.uniform(2, 20) * RATE))
            if kind < 0.8:
                clip, text = self._speech[random.integers(len(self._speech))]
                audio = np.pad(clip, RATE)
            elif kind < 0.9:
                audio += np.resize(self._noises[random.integers(len(self._noises))], len(audio)) * self._level / 10
            if kind < 0.97:  # the rest is a muted microphone
                audio = audio + random.standard_normal(len(audio), np.float32) * self._level / 100
            seconds -= len(audio) / RATE
            yield audio, text


class Soak:
    """A listener under test, which reads standard input and writes its events to a file."""

    def __init__(self, folder: Path, speaker: Path, stack: contextlib.ExitStack) -> None:
        profile, self._socket, output = folder / "profile", folder / "socket", folder / "events"
        enroll = [*CWR, "enroll", "--profile", str(profile), "--from", str(speaker / "enroll.tsv")]
        subprocess.run(enroll, check=True, stdout=subprocess.DEVNULL)
        (commands := folder / "commands.yaml").write_text(COMMANDS)
        listen = [*CWR, "listen", f"--profile={profile}", f"--unix={self._socket}", "--input=-", f"--rate={RATE}"]
        self._listener = stack.enter_context(
            psutil.Popen(
                [*listen, f"--commands={commands}", "--format=jsonl"],
                stdin=subprocess.PIPE,
                stdout=stack.enter_context(output.open("wb")),
                stderr=stack.enter_context((folder / "notices").open("wb")),
            )
        )
        self._events = stack.enter_context(output.open("rb"))
        self._seconds = 0.0

    def period(self, pieces: Iterator[tuple[np.ndarray, str]]) -> Measurement:
        """Play the audio, while one client never reads and others connect briefly every minute."""
        said: list[str] = []
        self._play(np.zeros(10 * RATE))  # more than a pipe holds, so the listener is up when this returns
        with self._connect():
            connect_at = self._seconds
            for audio, text in pieces:
                self._play(audio)
                said += text.split()
                if self._seconds >= connect_at:
                    connect_at += CONNECT_INTERVAL
                    self._connect_briefly()
        self._play(np.zeros(10 * RATE))
        with Client(self._socket) as client:
            while (status := client.ask(Command("status")))["time"] < self._seconds - 5 or status["clients"] > 1:
                time.sleep(0.01)
            client.ask(Command("reload"))
            events = self._settled_events()
            heard = [event["word"] for event in events if event["type"] == "word"]
            actions = sum(event.get("outcome") == "done" for event in events)
            error = jiwer.wer(" ".join(said), " ".join(heard))
            listener = self._listener
            return Measurement(
                error, listener.memory_info().rss / 1e6, listener.num_threads(), listener.num_fds(), actions
            )

    def _settled_events(self) -> list[dict[str, Any]]:
        """Return the events since the last call, once both actions of every phrase and their threads have ended."""
        text, types = b"", Counter[str]()
        while not text.endswith(b"\n") or types["action"] < 2 * types["phrase"]:
            time.sleep(0.2)
            text += self._events.read()
            events = [json.loads(line) for line in text.split(b"\n")[:-1]]
            types = Counter(event["type"] for event in events)
        time.sleep(0.5)
        return events

    def _play(self, audio: np.ndarray) -> None:
        self._listener.stdin.write((np.clip(audio, -1, 1) * 32767).astype("<i2").tobytes())
        self._listener.stdin.flush()
        self._seconds += len(audio) / RATE

    def _connect_briefly(self) -> None:
        with Client(self._socket) as client:
            client.ask(Command("status"))
        with self._connect() as http_client:
            http_client.sendall(b"GET / HTTP/1.1\r\n")

    def _connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(str(self._socket))
        return connection


def faults(measurements: list[Measurement]) -> Iterator[str]:
    """Yield what has become worse between the start and the end."""
    warm, last = measurements[WARM_UP_PERIODS - 1], measurements[-1]
    if last.megabytes > warm.megabytes + MEMORY_SLACK_MB:
        yield "memory grew"
    if last.threads > warm.threads:
        yield "threads grew"
    if last.descriptors > warm.descriptors:
        yield "descriptors grew"
    if last.word_error > measurements[0].word_error + ERROR_SLACK:
        yield "word error grew"


def _load(path: Path) -> np.ndarray:
    samples, rate = read_audio(path)
    return soxr.resample(samples, rate, RATE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of audio (default: 24)")
    parser.add_argument("--corpora", type=Path, default=Path(__file__).parents[3] / "shared" / "corpora")
    args = parser.parse_args()
    speaker, periods = args.corpora / "digits-en" / "theo", max(MIN_PERIODS, math.ceil(args.hours))
    simulator, measurements = AudioSimulator(speaker, args.corpora / "noise"), []
    print("period  word error      MB  threads  descriptors  actions")
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        soak = Soak(Path(folder), speaker, stack)
        for number in range(periods):
            now = soak.period(simulator.pieces(number % (periods - 1), args.hours * 3600 / periods))
            measurements.append(now)
            resources = f"{now.megabytes:6.1f}  {now.threads:7}  {now.descriptors:11}"
            print(f"{number + 1:6}  {now.word_error:10.1%}  {resources}  {now.actions:7}", flush=True)
    found = list(faults(measurements))
    print("; ".join(found) or "flat")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
