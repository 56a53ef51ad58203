"""Print the speed table of docs/measurements.md. It needs Linux, pulseaudio, Xvfb, xterm and an idle machine."""

import argparse
import os
import platform
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bench.keys import keys
from bench.live import latency, live
from bench.serve import serve
from bench.workbench import CWR, HERE, Row, Workbench
from recognizer.profile.manifest import read_manifest

NUMBA_ALONE = """
import numba, numpy

@numba.njit(cache=True)
def total(x):
    return x.sum()

print(total(numpy.ones(3)), flush=True)
"""
USAGE = """
import os, sys

_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
"""This script measures a command. It is a small process, because a child's peak memory starts at its parent's."""


def usage(*command: Any) -> tuple[float, float, list[str]]:
    """Run a command, and return its CPU seconds, its peak megabytes and its lines of output."""
    output = subprocess.check_output([sys.executable, "-S", "-c", USAGE, *map(str, command)], text=True)
    *lines, last = output.splitlines()
    status, seconds, kilobytes = map(float, last.split())
    if status:
        raise RuntimeError(f"{command} failed")
    return seconds, kilobytes / 1024, lines


def file(bench: Workbench) -> Iterator[Row]:
    hour = bench.recording(3600)
    runs = [usage(*bench.listen, "--input", hour) for _ in range(3)]
    theirs, _, also_heard = usage(sys.executable, HERE / "rivals.py", "file", hour)
    ours, _, heard = sorted(runs + [usage(*bench.listen, "--input", hour) for _ in range(2)])[2]
    found = f"{ours:.2f} s for {len(heard):,} words; PocketSphinx {theirs:.1f} s for {len(also_heard):,}"
    yield Row("An hour of digits from a file, CPU", found, f"{theirs / ours:.1f} times less")


def kernel(bench: Workbench) -> Iterator[Row]:
    return _rows_of("kernel", NUMBA_CACHE_DIR=str(bench.folder / "kernels"))


def encoder(bench: Workbench) -> Iterator[Row]:
    return _rows_of("encoder")


def _rows_of(module: str, **variables: str) -> Iterator[Row]:
    env = os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"}
    for line in subprocess.check_output([sys.executable, "-m", f"bench.{module}"], env=env, text=True).splitlines():
        yield Row(*line.split("\t"))


def start(bench: Workbench) -> Iterator[Row]:
    yield _start("Start to `ready`, with a grammar and a socket", bench, bench.flags)


def enroll(bench: Workbench) -> Iterator[Row]:
    """Time enrollment and then a start. To get a large vocabulary, each speaker's words count as different words."""
    manifests = sorted(bench.corpora.glob("voices/*/enroll.tsv"))
    takes = sorted((f"{words[0]}-{n}", path) for n, one in enumerate(manifests) for path, words in read_manifest(one))
    seconds = {}
    for count in (60, 100, 1000):
        rows = "".join(f"{path.resolve()}\t{word}\n" for word, path in takes[:count])
        (manifest := bench.folder / "takes.tsv").write_text(rows, encoding="utf-8")
        flags, began = ("--profile", str(bench.folder / f"{count} takes")), time.perf_counter()
        subprocess.run([*CWR, "enroll", *flags, "--from", manifest], check=True, capture_output=True)
        seconds[count] = time.perf_counter() - began
    found = "; ".join(f"{count:,} takes {time:.1f} s" for count, time in seconds.items())
    yield Row("Enrolling from files", found, f"ten times the takes, {seconds[1000] / seconds[100]:.1f} times the time")
    yield _start("Start to `ready`, with 1,000 takes", bench, flags)


def _start(what: str, bench: Workbench, flags: Sequence[str]) -> Row:
    script, path = _numba_script(bench), bench.folder / "socket"
    command = [*CWR, "listen", *flags, "--unix", str(path), "--input", "-", "--rate", "16000"]

    def ours() -> float:
        began = time.perf_counter()
        with (
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL),
            socket.socket(socket.AF_UNIX) as client,
        ):
            while client.connect_ex(str(path)):
                time.sleep(0.005)
            client.recv(1)
            return time.perf_counter() - began

    def theirs() -> float:
        began = time.perf_counter()
        with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as process:
            assert process.stdout
            process.stdout.readline()
            return time.perf_counter() - began

    ready, bare = map(statistics.median, zip(*((ours(), theirs()) for _ in range(7)), strict=True))
    return Row(what, f"{ready:.2f} s; Numba alone {bare:.2f} s", f"{ready / bare:.2f} times")


def memory(bench: Workbench) -> Iterator[Row]:
    speaker = min((bench.corpora / "sentences-en").iterdir())
    profile = ("--profile", str(bench.folder / "large"))
    subprocess.run([*CWR, "enroll", *profile, "--from", speaker / "enroll.tsv"], check=True, capture_output=True)
    recordings = [soundfile.read(path, dtype="int16") for path, _ in read_manifest(speaker / "test.tsv")]
    clips, (rate, *_) = zip(*recordings, strict=True)
    peaks = []
    for seconds in (60, 3600):
        soundfile.write(path := bench.folder / "sentences.wav", np.resize(np.concatenate(clips), seconds * rate), rate)
        peaks.append(usage(*CWR, "listen", *profile, "--grammar", speaker / "grammar.jsgf", "--input", path)[1])
    bare = usage(sys.executable, _numba_script(bench))[1]
    found = f"{peaks[0]:.0f} MB on a minute, {peaks[1]:.0f} MB on an hour; Numba alone {bare:.0f} MB"
    yield Row("Peak memory, 51 words", found, f"{max(peaks) - bare:.0f} MB more")


def files(bench: Workbench) -> Iterator[Row]:
    command = [*bench.listen, "--input", *[str(bench.recording(600))] * 30]
    cores = sorted(os.sched_getaffinity(0))
    times, outputs = [], set()
    for count in (1, 2) * 2:
        began = time.perf_counter()
        outputs.add(subprocess.check_output(["taskset", "-c", ",".join(map(str, cores[:count])), *command]))
        times.append(time.perf_counter() - began)
    one, two = statistics.median(times[::2]), statistics.median(times[1::2])
    found = f"{one:.1f} s on one core, {two:.1f} s on two; output {'the same' if len(outputs) == 1 else 'DIFFERS'}"
    yield Row("30 files of ten minutes", found, f"{one / two:.2f} times")


def _numba_script(bench: Workbench) -> Path:
    if not (path := bench.folder / "numba_alone.py").exists():
        path.write_text(NUMBA_ALONE)
        subprocess.run([sys.executable, path], check=True, capture_output=True)
    return path


def main() -> None:
    jobs = (file, live, latency, keys, encoder, kernel, start, enroll, memory, serve, files)
    rows: dict[str, Callable[[Workbench], Iterator[Row]]] = {job.__name__: job for job in jobs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"some of: {', '.join(rows)}")
    args = parser.parse_args()
    if not (args.corpora / "digits-en").is_dir() or set(args.rows) - set(rows):
        parser.error(f"give the folder that docs/measurements.md describes, then any of: {', '.join(rows)}")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    print(f"{processor[0]}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}\n")
    print("| what | measured | result |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory(prefix="cwr") as folder:
        bench = Workbench(args.corpora, Path(folder))
        for name in args.rows or rows:
            for row in rows[name](bench):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
