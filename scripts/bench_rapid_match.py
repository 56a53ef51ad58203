"""Rapid match on synthetic vocabularies and real sentences: the right word passed through, word error, search time."""

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import jiwer
import nonsense
import numpy as np
from corpus import enrolled, splice
from threadpoolctl import threadpool_limits

from recognizer import Grammar, Profile
from recognizer.config import load_config
from recognizer.core import template_matcher
from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.decoder import Decision, Decoder, Setup
from recognizer.core.matcher import Found
from recognizer.core.model import Model
from recognizer.core.shortlist import Shortlist, clusters_of, limits_for
from recognizer.core.wiring import between_phrases, wire
from recognizer.frontend.features import DIMENSIONS
from recognizer.frontend.filterbank import FRAME_RATE, frames_in
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.search import one_pass
from recognizer.search.rapid import WINDOW, forget, list_words
from recognizer.search.search import Search
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.network import Network

LIST_SIZES = (10, 20, 30, 40, 80, 160)
SIZES, STRINGS, RUNS = (100, 1000, 10_000), 300, 4
SEARCHES: dict[str, dict[str, Any]] = {
    "unpruned": {"beam": math.inf, "rapid_match": "off"},
    "beam": {"rapid_match": "off"},
    "beam and rapid match": {"rapid_match": "on"},
}


class Task(NamedTuple):
    """One stream, in which `said[n]` begins at `starts[n]` seconds."""

    name: str
    model: Model
    network: Network | None
    samples: np.ndarray
    rate: int
    starts: np.ndarray
    said: Sequence[tuple[str, ...]]


@dataclass
class Watched:
    """A matcher that times its search and keeps the features that it took."""

    matcher: Any
    features: np.ndarray
    acoustics: dict[int, Acoustics]
    frame: int = 0
    frames: int = 0
    seconds: float = 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.matcher, name)

    def timed(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        began, result = time.thread_time(), kernel(*arguments)
        self.seconds += time.thread_time() - began
        return result

    def restart(self, frame: int, position: Any) -> None:
        self.frame = frame
        self.matcher.restart(frame, position)

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        taken, found = self.matcher.advance(acoustics, frames)
        self.features[self.frame : self.frame + taken] = frames[:taken]
        self.acoustics |= dict.fromkeys(range(self.frame, self.frame + taken), acoustics)
        self.frame, self.frames = self.frame + taken, self.frames + taken
        return taken, found


def synthetic(folder: Path, size: int) -> Task:
    store, words = Store(folder / f"nonsense-{size}"), nonsense.vocabulary(size)
    if not store.exists():
        nonsense.enroll(store, words)
    strings = nonsense.strings(words, STRINGS)
    starts = np.cumsum([0, *(len(string.samples) for string in strings[:-1])]) / nonsense.RATE
    samples, said = np.concatenate([string.samples for string in strings]), [string.words for string in strings]
    return Task(f"{size:,} synthetic words", Model.load(store), None, samples, nonsense.RATE, starts, said)


def real(folder: Path, corpora: Path) -> list[Task]:
    speaker = corpora / "sentences-en" / "s1"
    if not Profile(folder / "sentences").words:
        enrolled(folder / "sentences", read_manifest(speaker / "enroll.tsv"))
    model = Model.load(Store(folder / "sentences"))
    network = compile_grammar(Grammar.load(speaker / "grammar.jsgf"), model.words)
    return [
        Task("real sentences, no grammar", model, None, *splice(speaker)),
        Task("real sentences, grammar", model, network, *splice(speaker)),
        Task("real sentences, grammar, noise", model, network, *splice(speaker, "noise")),
    ]


def decode(task: Task, settings: dict[str, Any]) -> tuple[list[list[Decision]], Watched]:
    """The words of each string."""
    config = replace(load_config().recognition, **settings)
    new_matcher = template_matcher.prepare(task.model, task.network, config)
    Decoder(Setup(task.model, new_matcher), task.rate).rehearse()
    room = len(task.samples) * FRAME_RATE // task.rate + FRAME_RATE
    watched = Watched(new_matcher(), np.zeros((room, DIMENSIONS), np.float32), {})
    decoder = Decoder(Setup(task.model, lambda: watched), task.rate)
    heard: list[list[Decision]] = [[] for _ in task.said]
    with patch.object(one_pass, "advance", partial(watched.timed, one_pass.advance)):
        decisions = decoder.feed(task.samples) + decoder.finish()
    for word in decisions:
        if word.label >= 0:
            heard[np.searchsorted(task.starts[1:], (word.start + word.end) / 2)].append(word)
    return heard, watched


def ranks(task: Task, heard: list[list[Decision]], watched: Watched) -> np.ndarray:
    """The list size that each word needs in the frame where it begins, in the strings that were recognized."""
    model = task.model
    layout = wire(Network.of_words(model.words), model.words, model.templates)
    search = Search(layout, template_matcher.TUNING, FIRST_TEMPLATE_FRAME + len(model.templates.sounds))
    search.restart(0, between_phrases(layout))
    shortlist, needed = Shortlist(clusters_of(model), layout, limits_for(layout)._replace(size=max(LIST_SIZES))), []
    for said, words in zip(task.said, heard, strict=True):
        for word in words if said == tuple(model.words[word.label] for word in words) else []:
            frame = frames_in(word.start)
            forget(rapid := shortlist.under(watched.acoustics[frame]))
            count = list_words(rapid, layout, search.state, watched.features[frame : frame + WINDOW], 0)
            arcs, grades = rapid.listed[:count].T
            right = grades[layout.arcs["label"][arcs] == word.label]
            needed.append(1 + np.sum(grades < right.min()) if len(right) else math.inf)
    return np.array(needed)


def measure(task: Task) -> tuple[list[str], list[str]]:
    """Rows for the two tables."""
    errors, times, passed = [], [], []
    rounds = [[decode(task, settings) for settings in SEARCHES.values()] for _ in range(RUNS)]
    for name, *runs in zip(SEARCHES, *rounds, strict=True):
        heard, watched = min(runs, key=lambda run: run[1].seconds)
        texts = [" ".join(task.model.words[word.label] for word in words) for words in heard]
        errors.append(f"{jiwer.wer([' '.join(said) for said in task.said], texts):.1%}")
        times.append(1e6 * watched.seconds / watched.frames)
        if name == "beam" and not task.network:
            needed = ranks(task, heard, watched)
            passed = [task.name, f"{len(needed):,}", *(f"{np.mean(needed <= size):.0%}" for size in LIST_SIZES)]
    print(f"measured {task.name}", file=sys.stderr)
    return passed, [task.name, *errors, *(f"{each:.1f}" for each in times), f"{times[0] / times[-1]:.1f}"]


def print_table(header: list[str], rows: Sequence[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *filter(None, rows)):
        print(f"| {' | '.join(row)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the profiles for the next run")
    parser.add_argument("--sizes", type=int, nargs="*", default=SIZES)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder = (args.cache or Path(scratch)).resolve()
        rows = [measure(synthetic(folder, size)) for size in args.sizes]
        rows += map(measure, real(folder, args.corpora))
    passed, searched = zip(*rows, strict=True)
    print_table(["vocabulary", "words", *(f"list of {size}" for size in LIST_SIZES)], passed)
    columns = [f"{measure}, {name}" for measure in ("word error", "µs a frame") for name in SEARCHES]
    print_table(["vocabulary", *columns, "speed-up"], searched)


if __name__ == "__main__":
    main()
