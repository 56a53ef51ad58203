"""Time and peak memory of reading users' files, at a usual size and at ten times it. Ratios near 10 are linear."""

import argparse
import tempfile
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from recognizer.audio.files import open_audio
from recognizer.config import load_config
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording
from recognizer.syntax import Grammar
from recognizer.syntax.grammar import compile_grammar

RATE = 16000
REPEATS = 3

Job = Callable[[], object]


def noise(seconds: float, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-0.1, 0.1, round(seconds * RATE)).astype(np.float32)


def grammar_job(folder: Path, text: str) -> Job:
    path = folder / "g.jsgf"
    path.write_text(text)
    return lambda: compile_grammar(grammar := Grammar.load(path), grammar.words)


def alternatives(folder: Path, size: int) -> Job:
    return grammar_job(folder, f"public <s> = call ({' | '.join(f'w{n} {{{n}}}' for n in range(size))})+;")


def rules(folder: Path, size: int) -> Job:
    return grammar_job(folder, "".join(f"public <r{n}> = [please] w{n} <d>;" for n in range(size)) + "<d> = a | b;")


def nesting(folder: Path, size: int) -> Job:
    return grammar_job(folder, f"public <s> = {'[a | b ' * size}{']' * size};")


def settings(folder: Path, size: int) -> Job:
    (folder / "c.yaml").write_text(f"recognition:\n  spot: [{', '.join(f'w{n}' for n in range(size))}]")
    return lambda: load_config(folder / "c.yaml")


def manifest(folder: Path, size: int) -> Job:
    (folder / "takes.tsv").write_text("".join(f"takes/{n}.wav\tword {n}\n" for n in range(size)))
    return lambda: read_manifest(folder / "takes.tsv")


def takes(folder: Path, size: int, seconds: float = 0.5) -> Job:
    return lambda: Store(Path(tempfile.mkdtemp(dir=folder))).add(
        Recording(noise(seconds, n), RATE, (f"w{n}",), "noise") for n in range(size)
    )


def long_take(folder: Path, size: int) -> Job:
    return takes(folder, 1, size)


def stream(folder: Path, size: int) -> Job:
    def read() -> None:
        with open_audio(str(folder / "a.wav")) as audio:
            deque(audio, maxlen=0)

    soundfile.write(folder / "a.wav", noise(size), RATE)
    return read


CASES: list[tuple[str, Callable[[Path, int], Job], int]] = [
    ("grammar, tagged words", alternatives, 1000),
    ("grammar, public rules", rules, 100),
    ("grammar, nesting", nesting, 10),
    ("YAML, list items", settings, 100),
    ("manifest, lines", manifest, 1000),
    ("enrollment, takes", takes, 100),
    ("one take, seconds", long_take, 5),
    ("WAV input, seconds", stream, 60),
]


def measure(job: Job) -> tuple[float, int]:
    """The least seconds of a few runs, and the peak bytes of one more."""
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="use tiny sizes, only to see that it runs")
    smoke = parser.parse_args().smoke
    print("| input | usual size | ms | time at 10 times | peak KB | memory at 10 times |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, prepare, usual in CASES:
            size = 1 if smoke else usual
            (seconds, peak), (longer, larger) = (measure(prepare(Path(folder), n)) for n in (size, 10 * size))
            cells = f"{seconds * 1e3:.1f} | x{longer / seconds:.1f} | {peak // 1024} | x{larger / peak:.1f}"
            print(f"| {name} | {size} | {cells} |")


if __name__ == "__main__":
    main()
