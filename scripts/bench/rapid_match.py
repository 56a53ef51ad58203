"""Rapid match on synthetic vocabularies and real sentences: the right word passed through, word error, search time."""

import argparse
import math
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jiwer
import numpy as np
from fit.data.audio import RATE
from fit.data.espeak import EspeakVoice
from threadpoolctl import threadpool_limits

from bench.corpus import enrolled, splice
from bench.decoding import decode_words, decoder_of, searched
from recognizer import Grammar, Profile
from recognizer.config import load_config
from recognizer.decoding.results import WordResult
from recognizer.engine import decoder_resources
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.pipeline import extract
from recognizer.matchers.one_pass.graph_builder import build_graph, start_scores
from recognizer.matchers.one_pass.matcher import SEARCH_OPTIONS
from recognizer.matchers.rapid.matcher import clusters_of, limits_for
from recognizer.matchers.rapid.shortlist import WINDOW, RapidMatch, forget, list_words
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording
from recognizer.search.one_pass import Search
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import TemplateModel

LIST_SIZES = (10, 20, 30, 40, 80, 160)
SIZES, STRINGS = (1000,), 300
SEARCHES: dict[str, dict[str, Any]] = {
    "unpruned": {"beam": math.inf, "rapid_match": "off"},
    "beam": {"rapid_match": "off"},
    "beam and rapid match": {"rapid_match": "on"},
}


class Task(NamedTuple):
    """One stream, in which `said[n]` begins at `starts[n]` seconds."""

    name: str
    model: TemplateModel
    grammar: GrammarGraph | None
    samples: np.ndarray
    rate: int
    starts: np.ndarray
    said: Sequence[tuple[str, ...]]


def synthetic(folder: Path, size: int) -> Task:
    """Dictionary words, enrolled from two lone takes, and then in fluent strings."""
    store, random = Store(folder / f"dictionary-{size}"), np.random.default_rng(size)
    voice = EspeakVoice(random)
    words = voice.vocabulary(size)
    strings = [voice.say(*random.choice(words, 6).tolist()) for _ in range(STRINGS)]
    if not store.exists():
        store.add(Recording(voice.say(word).samples, RATE, (word,), "espeak-ng") for word in words * 2)
    starts = np.cumsum([0, *(len(string.samples) for string in strings[:-1])]) / RATE
    samples, said = np.concatenate([string.samples for string in strings]), [string.words for string in strings]
    return Task(f"{size:,} synthetic words", TemplateModel.load(store), None, samples, RATE, starts, said)


def real(folder: Path, corpora: Path) -> list[Task]:
    speaker = corpora / "sentences-en" / "s1"
    if not Profile(folder / "sentences").words:
        enrolled(folder / "sentences", read_manifest(speaker / "enroll.tsv"))
    model = TemplateModel.load(Store(folder / "sentences"))
    grammar = compile_grammar(Grammar.load(speaker / "grammar.jsgf"), model.words)
    return [
        Task("real sentences, no grammar", model, None, *splice(speaker)),
        Task("real sentences, grammar", model, grammar, *splice(speaker)),
        Task("real sentences, grammar, noise", model, grammar, *splice(speaker, "noise")),
    ]


def decode(task: Task, settings: dict[str, Any]) -> tuple[list[list[WordResult]], float]:
    """The words of each string, and the microseconds that the search took for a frame."""
    config = replace(load_config().recognition, **settings)
    resources = decoder_resources([task.model], [task.grammar] if task.grammar else None, config)
    decoder_of(resources, task.rate).warm_up()
    heard: list[list[WordResult]] = [[] for _ in task.said]
    with searched() as total:
        for word in decode_words(resources, task.samples, task.rate):
            heard[np.searchsorted(task.starts[1:], (word.start + word.end) / 2)].append(word)
    return heard, 1e6 * total.seconds / total.frames


def ranks(task: Task, heard: list[list[WordResult]]) -> np.ndarray:
    """The list size that each word needs in the frame where it begins, in the strings that were recognized."""
    model, needed = task.model, []
    features = np.pad(extract(task.samples, task.rate) @ model.templates.projection, ((0, WINDOW), (0, 0)))
    graph = build_graph(GrammarGraph.of_words(model.words), model.words, model.templates)
    search = Search(graph, SEARCH_OPTIONS, model.references)
    search.restart(0, start_scores(graph))
    rapid = RapidMatch.of(*clusters_of(model), limits_for(graph)._replace(size=max(LIST_SIZES)), graph)
    for said, words in zip(task.said, heard, strict=True):
        for word in words if said == tuple(model.words[word.label] for word in words) else []:
            forget(rapid)
            count = list_words(rapid, graph, search.state, features[frames_in(word.start) :], 0)
            arcs, buckets = rapid.listed[:count].T
            right = buckets[graph.arcs["label"][arcs] == word.label]
            needed.append(1 + np.sum(buckets < right.min()) if len(right) else math.inf)
    return np.array(needed)


def measure(task: Task) -> tuple[list[str], list[str]]:
    """Rows for the two tables."""
    errors, times, passed = [], [], []
    for name, settings in SEARCHES.items():
        heard, microseconds = decode(task, settings)
        texts = [" ".join(task.model.words[word.label] for word in words) for words in heard]
        errors.append(f"{jiwer.wer([' '.join(said) for said in task.said], texts):.1%}")
        times.append(microseconds)
        if name == "beam" and not task.grammar:
            needed = ranks(task, heard)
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
