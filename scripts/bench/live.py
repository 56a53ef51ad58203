"""The rows of speed.py that play speech into a virtual microphone."""

import contextlib
import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from bench.corpus import FIVE_DIGITS
from bench.virtual_microphone import VirtualMicrophone
from bench.workbench import HERE, RATE, SECOND_PASS, Row, Workbench, free_port

SECONDS, ROUNDS = 10, 3
LATENCY_SECONDS = 30
SETTLING_SECONDS = 3


def live(bench: Workbench) -> Iterator[Row]:
    """Measure the CPU used while listening, beside PocketSphinx and bare capture."""
    speech, quiet = bench.recording(SECONDS), bench.folder / "quiet.wav"
    noise = np.random.default_rng(0).normal(0, bench.samples[: RATE // 2].std(), SECONDS * RATE)
    soundfile.write(quiet, noise.astype(np.int16), RATE)
    rival = (sys.executable, str(HERE / "rivals.py"))
    with VirtualMicrophone(bench.folder) as microphone:
        runs = (
            ((*rival, "capture"), speech),
            ((*rival, "live"), speech),
            (bench.listen, speech),
            (bench.listen, quiet),
        )
        shares = [[_cpu_share(microphone, *run) for run in runs] for _ in range(ROUNDS)]
        bare, theirs, ours, resting = np.median(shares, axis=0)
        found = f"{ours:.2%} of a core; PocketSphinx {theirs:.2%}; capture alone {bare:.2%}"
        yield Row(
            "Live, 20 ms blocks, speech",
            found,
            f"{(theirs - bare) / (ours - bare):.1f} times less, beyond capture",
        )
        yield Row(
            "Live, a quiet room",
            f"{resting:.2%} of a core",
            f"{(resting - bare) / (ours - bare):.0%} of speech, beyond capture",
        )


def latency(bench: Workbench) -> Iterator[Row]:
    """Measure the delay of words, and of codes that nothing can follow, without the second pass and with it."""
    (code := bench.folder / "code.jsgf").write_text(FIVE_DIGITS)
    with VirtualMicrophone(bench.folder) as microphone:
        for kind, flags, ends in (("word", (), bench.ends), ("phrase", ("--grammar", str(code)), bench.ends[4::5])):
            yield _latency(bench, microphone, (*bench.listen, *flags), kind, ends)
            row = _latency(bench, microphone, (*bench.listen, *flags, *SECOND_PASS), kind, ends)
            yield row._replace(what=f"{row.what}, with the second pass")


@contextlib.contextmanager
def _running(microphone: VirtualMicrophone, command: Sequence[str]) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, env=microphone.env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            time.sleep(SETTLING_SECONDS)
            yield process
        finally:
            process.terminate()


def _cpu_share(microphone: VirtualMicrophone, command: Sequence[str], recording: Path) -> float:
    """The share of a core that all of a command's threads use while a recording plays."""
    with _running(microphone, command) as process:

        def used() -> float:
            threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
            return sum(int(path.read_text().split()[0]) for path in threads) / 1e9

        before, began = used(), time.perf_counter()
        microphone.play(recording)
        return (used() - before) / (time.perf_counter() - began)


def _latency(
    bench: Workbench, microphone: VirtualMicrophone, listen: Sequence[str], kind: str, ends: np.ndarray
) -> Row:
    """Measure from the true `ends` to the events of one kind. A second recorder notes when each sample is captured."""
    port = free_port()
    recorder = ["parec", "--format=s16le", f"--rate={RATE}", "--channels=1", "--latency-msec=10"]
    lines: list[tuple[float, bytes]] = []
    blocks: list[tuple[float, bytes]] = []
    with (
        _running(microphone, (*listen, "--tcp", str(port))),
        socket.create_connection(("127.0.0.1", port)) as client,
        subprocess.Popen(recorder, env=microphone.env, stdout=subprocess.PIPE) as process,
    ):
        heard = process.stdout
        assert heard
        for items, into in ((client.makefile("rb"), lines), (iter(lambda: heard.read(RATE // 50), b""), blocks)):
            timed = ((time.perf_counter(), item) for item in items)
            threading.Thread(target=into.extend, args=[timed], daemon=True).start()
        time.sleep(1)
        microphone.play(bench.recording(LATENCY_SECONDS))
        process.terminate()
        time.sleep(0.5)
    times, audio = zip(*blocks, strict=True)
    first = b"".join(audio).index(bench.samples[2 * RATE : 3 * RATE].tobytes()) // 2 - 2 * RATE
    events = [(when, event) for when, line in lines if (event := json.loads(line))["type"] == kind]
    events = [(when, event) for when, event in events if when < times[-1] - 1]
    captured_at = np.interp(first + ends * RATE, np.cumsum([len(block) // 2 for block in audio]), times)
    heard_ends = np.array([when - event["emitted"] + event["end"] for when, event in events])
    nearest = np.abs(heard_ends[:, None] - captured_at).argmin(axis=1)
    offset = np.median([event["end"] for _, event in events] - ends[nearest])
    arrival = [when for when, _ in events] - captured_at[nearest]
    emitted = [event["emitted"] - offset for _, event in events] - ends[nearest]
    found = "by `emitted`: median {:.0f} ms, 95th percentile {:.0f} ms".format(*1000 * np.percentile(emitted, [50, 95]))
    result = "median {:.0f} ms, 95th percentile {:.0f} ms".format(*1000 * np.percentile(arrival, [50, 95]))
    return Row(
        f"True end of a {kind} at the microphone to a TCP client, by the clock, {len(events)} of them", found, result
    )
