"""Print the search kernel's rows for speed.py, separated by tabs. Numba's cache must be empty, to show the assembly."""

import operator
import re
import timeit
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from dtaidistance import dtw_ndim

from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.kernels.distances import SILENCE_FRAMES, ReferenceFrames
from recognizer.search import step
from recognizer.search.graph import Arc, SearchGraph
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions

LENGTH = 25
WORK = 5_000_000
"""Cells times frames in one timing."""
ROUNDS = 40


def best_times(*jobs: Callable[[], object]) -> np.ndarray:
    """Return each job's least time in seconds. The jobs take turns, so that a busy moment favours none."""
    return np.min([[timeit.timeit(job, number=1) for job in jobs] for _ in range(ROUNDS)], axis=0)


def unpruned(cells: np.ndarray, frames: np.ndarray) -> Callable[[], None]:
    """Return a job in which any template may follow any other, and every cell is updated at every frame."""
    starts = range(SILENCE_FRAMES, SILENCE_FRAMES + len(cells), LENGTH)
    graph = SearchGraph.of(1, [Arc(0, 0, -1, first, LENGTH, 0, 0.1, 0.1) for first in starts], [])
    references = ReferenceFrames.of(np.pad(cells, ((SILENCE_FRAMES, 0), (0, 0))), SILENCE_FRAMES)
    search = Search(graph, SearchOptions(), references)

    def job() -> None:
        search.restart(0, np.zeros(1, np.float32))
        search.advance(frames)

    return job


def main() -> None:
    rng = np.random.default_rng(0)
    square = rng.standard_normal((1024, 1024), np.float32)
    a, b = rng.standard_normal((250, FEATURE_SIZE)), rng.standard_normal((1000, FEATURE_SIZE))
    baselines = partial(dtw_ndim.distance_fast, a, b, use_pruning=False), partial(np.matmul, square, square)
    for count in (250, 2500, 25000):
        cells, frames = (rng.standard_normal((size, FEATURE_SIZE), np.float32) for size in (count, WORK // count))
        ours, theirs, flop = best_times(unpruned(cells, frames), *baselines) / (WORK, len(a) * len(b), 2 * 1024**3)
        share = 2 * FEATURE_SIZE * flop / ours
        found = f"{1e9 * ours:.2f} ns a cell, {share:.0%} of peak; dtaidistance {1e9 * theirs:.1f} ns"
        print(f"Search, {count:,} cells\t{found}\t{theirs / ours:.1f} times faster")
    (code,) = step.advance.inspect_asm().values()  # type: ignore[attr-defined]
    counts = [len(re.findall(rf"{name}\w*ps\b.*%[yz]mm", code)) for name in ("vfmadd", "vmin")]
    jobs = [unpruned(cells[:2500], np.tile(frames, (50, 1))) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        alone, together = best_times(jobs[0], lambda: list(pool.map(operator.call, jobs)))
    found = f"{counts[0]} vector multiply-adds and {counts[1]} vector minima in its code"
    print(f"Search, two threads\t{found}\t{2 * alone / together:.2f} times one")


if __name__ == "__main__":
    main()
