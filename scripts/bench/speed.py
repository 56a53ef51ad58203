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
from bench.workbench import CWR, FIRST_PASS, HERE, SECOND_PASS, Row, Workbench
from recognizer.profile.manifest import read_manifest
from recognizer.second_pass.download import is_fetched
from recognizer.second_pass.weights import fetched_folder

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
_PASSES = {"without the second pass": FIRST_PASS, "with the second pass": SECOND_PASS}


def usage(*command: Any) -> tuple[float, float, list[str]]:
    """Run a command, and return its CPU seconds, its peak megabytes and its lines of output."""
    output = subprocess.check_output([sys.executable, "-S", "-c", USAGE, *map(str, command)], text=True)
    *lines, last = output.splitlines()
    status, seconds, kilobytes = map(float, last.split())
    if status:
        raise RuntimeError(f"{command} failed")
    return seconds, kilobytes / 1024, lines


def file(bench: Workbench) -> Iterator[Row]:
    """Each of our figures is the median of five runs, with PocketSphinx's one run amid them."""
    hour = bench.recording(3600)

    def ours(rounds: int) -> list[list[tuple[float, float, list[str]]]]:
        return [[usage(*bench.listen, *flags, "--input", hour) for flags in _PASSES.values()] for _ in range(rounds)]

    before = ours(3)
    theirs, _, also_heard = usage(sys.executable, HERE / "rivals.py", "file", hour)
    for name, runs in zip(_PASSES, zip(*before, *ours(2), strict=True), strict=True):
        seconds, _, heard = sorted(runs)[2]
        found = f"{seconds:.2f} s for {len(heard):,} words; PocketSphinx {theirs:.1f} s for {len(also_heard):,}"
        yield Row(f"An hour of digits from a file, CPU, {name}", found, f"{theirs / seconds:.1f} times less")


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
        flags, began = ("--profile", str(bench.folder / f"{count} takes"), *FIRST_PASS), time.perf_counter()
        subprocess.run([*CWR, "enroll", *flags, "--from", manifest], check=True, capture_output=True)
        seconds[count] = time.perf_counter() - began
    found = "; ".join(f"{count:,} takes {time:.1f} s" for count, time in seconds.items())
    yield Row("Enrolling from files", found, f"ten times the takes, {seconds[1000] / seconds[100]:.1f} times the time")
    yield _start("Start to `ready`, with 1,000 takes", bench, flags)


def _start(what: str, bench: Workbench, flags: Sequence[str]) -> Row:
    script = _numba_script(bench)

    def theirs() -> float:
        began = time.perf_counter()
        with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as process:
            assert process.stdout
            process.stdout.readline()
            return time.perf_counter() - began

    ready, bare = np.median([(_seconds_to_ready(bench, flags), theirs()) for _ in range(7)], axis=0)
    return Row(what, f"{ready:.2f} s; Numba alone {bare:.2f} s", f"{ready / bare:.2f} times")


def _seconds_to_ready(bench: Workbench, flags: Sequence[str]) -> float:
    path, began = bench.folder / "socket", time.perf_counter()
    command = [*CWR, "listen", *flags, "--unix", str(path), "--input", "-", "--rate", "16000"]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL),
        socket.socket(socket.AF_UNIX) as client,
    ):
        while client.connect_ex(str(path)):
            time.sleep(0.005)
        client.recv(1)
        return time.perf_counter() - began


def memory(bench: Workbench) -> Iterator[Row]:
    flags = (*_sentence_flags(bench), *FIRST_PASS)
    peaks = [usage(*CWR, "listen", *flags, "--input", _sentences(bench, seconds))[1] for seconds in (60, 3600)]
    bare = usage(sys.executable, _numba_script(bench))[1]
    found = f"{peaks[0]:.0f} MB on a minute, {peaks[1]:.0f} MB on an hour; Numba alone {bare:.0f} MB"
    yield Row("Peak memory, 51 words", found, f"{max(peaks) - bare:.0f} MB more")


def second_pass(bench: Workbench) -> Iterator[Row]:
    """Measure what the second pass adds to the memory, to a start, and to the first, which encodes the takes."""
    variants = [(*_sentence_flags(bench), *flags) for flags in _PASSES.values()]
    recording = _sentences(bench, 600)
    without, with_it = (usage(*CWR, "listen", *flags, "--input", recording)[1] for flags in variants)
    found = f"{with_it:.0f} MB on ten minutes; without it {without:.0f} MB"
    yield Row("Peak memory with the second pass, 51 words", found, f"{with_it - without:.0f} MB more")
    without, with_it = np.median([[_seconds_to_ready(bench, flags) for flags in variants] for _ in range(7)], axis=0)
    found = f"{with_it:.2f} s; without it {without:.2f} s"
    yield Row("Start to `ready` with the second pass, 51 words", found, f"{with_it - without:.2f} s more")
    flags = ("--profile", str(bench.folder / "forty"))
    takes = min((bench.corpora / "commands-ar").iterdir()) / "enroll.tsv"
    subprocess.run([*CWR, "enroll", *flags, *FIRST_PASS, "--from", takes], check=True, capture_output=True)
    without, with_it = (_seconds_to_ready(bench, (*flags, *own)) for own in _PASSES.values())
    found = f"{with_it:.1f} s; without it {without:.1f} s"
    yield Row("The first start with the second pass, 40 words", found, f"{with_it - without:.1f} s more")


def _sentence_speaker(bench: Workbench) -> Path:
    return min((bench.corpora / "sentences-en").iterdir())


def _sentence_flags(bench: Workbench) -> tuple[str, ...]:
    """Enroll a speaker of 51 words, unless that has been done, and return the flags for listening to them."""
    speaker, profile = _sentence_speaker(bench), bench.folder / "large"
    if not profile.exists():
        command = [*CWR, "enroll", "--profile", str(profile), *SECOND_PASS, "--from", str(speaker / "enroll.tsv")]
        subprocess.run(command, check=True, capture_output=True)
    return "--profile", str(profile), "--grammar", str(speaker / "grammar.jsgf")


def _sentences(bench: Workbench, seconds: int) -> Path:
    """Write a WAV file that repeats that speaker's test sentences for `seconds`, and return its path."""
    manifest = read_manifest(_sentence_speaker(bench) / "test.tsv")
    clips, (rate, *_) = zip(*(soundfile.read(path, dtype="int16") for path, _ in manifest), strict=True)
    soundfile.write(path := bench.folder / "sentences.wav", np.resize(np.concatenate(clips), seconds * rate), rate)
    return path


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
    jobs = (file, live, latency, keys, encoder, kernel, start, enroll, memory, second_pass, serve, files)
    rows: dict[str, Callable[[Workbench], Iterator[Row]]] = {job.__name__: job for job in jobs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"some of: {', '.join(rows)}")
    args = parser.parse_args()
    if not (args.corpora / "digits-en").is_dir() or set(args.rows) - set(rows):
        parser.error(f"give the folder that docs/measurements.md describes, then any of: {', '.join(rows)}")
    if not is_fetched(fetched_folder()):
        parser.error("some rows need the model of the second pass; run: cwr fetch")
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
