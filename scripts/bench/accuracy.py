"""Print the accuracy tables of docs/measurements.md."""

import argparse
import functools
import itertools
import logging
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import soundfile

from bench.corpus import CONDITIONS, enrolled, splice
from recognizer import Event, Grammar, Recognizer, Word
from recognizer.diagnosis.evaluation import Result, report, word_error
from recognizer.profile.manifest import read_manifest
from recognizer.templating.build import build_templates
from recognizer.templating.composite import CompositeConfig, medoid, mermelstein

CORPORA = ("digits-en", "commands-ar", "sentences-en", "voices", "moods", "days")
MECHANISMS: dict[str, dict[str, Any]] = {
    "none": {},
    "the most typical take, not a composite": {
        "templating.model.build_templates": functools.partial(build_templates, combine=medoid)
    },
    "Mermelstein's composite, not DBA": {
        "templating.model.build_templates": functools.partial(build_templates, combine=mermelstein)
    },
    "no WCCN": {"templating.composite._CONFIG": CompositeConfig(max_speaker_weight=0)},
    "no verifier": {"confidence.model.ConfidenceModel.context_logit": lambda *_: 9.0},
}
"""The ablations. Each is made by patching, so that the product needs no option for it."""


def words(events: Iterable[Event]) -> list[Word]:
    """Return only the word events."""
    return [event for event in events if isinstance(event, Word)]


def on_files(recognizer: Recognizer, speaker: Path) -> list[Result]:
    """Recognize each recording of a speaker's test.tsv as a stream of its own."""
    return [Result(said, words(recognizer.recognize(path))) for path, said in read_manifest(speaker / "test.tsv")]


def speakers(corpora: Path, *names: str) -> list[Path]:
    """Return the speakers' folders in the named corpora."""
    if missing := [name for name in names if not (corpora / name).is_dir()]:
        sys.exit(f"{corpora} has no folder {missing[0]}; docs/measurements.md says what belongs there")
    return [speaker for name in names for speaker in sorted((corpora / name).iterdir())]


def recognizer_for(speaker: Path, scratch: Path, **settings: Any) -> Recognizer:
    profile = enrolled(scratch / speaker.parent.name / speaker.name, read_manifest(speaker / "enroll.tsv"))
    grammar = speaker / "grammar.jsgf"
    return Recognizer(profile, Grammar.load(grammar) if grammar.exists() else None, **settings)


def recognition(scratch: Path, speaker: Path) -> dict[str, list[Result]]:
    """Return a speaker's results by acoustic condition."""
    results = {"alone": on_files(recognizer_for(speaker, scratch), speaker)}
    for condition in ("stream", *CONDITIONS) if speaker.parent.name in ("digits-en", "commands-ar") else ():
        stream = splice(speaker, condition)
        recognizer = recognizer_for(speaker, scratch, rate=stream.rate)
        results[condition] = stream.results(words(recognizer.feed(stream.samples) + recognizer.finish()))
    return results


def false_words_per_hour(recognizer: Recognizer, *folders: Path) -> float:
    """Return the words recognized in an hour of recordings in which the user says nothing."""
    paths = [path for folder in folders for path in sorted(folder.iterdir())]
    seconds = sum(soundfile.info(path).duration for path in paths)
    return 3600 * sum(len(words(recognizer.recognize(path))) for path in paths) / seconds


def rejection(corpora: Path, scratch: Path, sensitivity: float | None = None) -> dict[str, float]:
    """Measure out-of-vocabulary rejection: every second command is enrolled, and the speaker says them all."""
    known: list[Result] = []
    others, false_words = [], []
    for speaker in speakers(corpora, "commands-ar"):
        takes = read_manifest(speaker / "enroll.tsv")
        half = sorted({take.words for take in takes})[::2]
        profile = enrolled(
            scratch / f"half {sensitivity}" / speaker.name, [take for take in takes if take.words in half]
        )
        recognizer = Recognizer(profile, sensitivity=sensitivity)
        results = on_files(recognizer, speaker)
        known += [result for result in results if result.said in half]
        others += [bool(result.heard) for result in results if result.said not in half]
        false_words.append(false_words_per_hour(recognizer, corpora / "unrelated"))
    return {
        "half the commands enrolled": word_error(known),
        "other commands accepted": 100 * float(np.mean(others)),
        "false words an hour": float(np.mean(false_words)),
    }


def defaults(corpora: Path, scratch: Path) -> None:
    """Print the word error rate on every corpus and condition, and the latency, at the default settings."""
    everyone = speakers(corpora, *CORPORA)
    results = defaultdict[str, list[Result]](list)
    with ProcessPoolExecutor() as pool:
        rows = dict(zip(everyone, pool.map(functools.partial(recognition, scratch), everyone), strict=True))
    for speaker, row in rows.items():
        for condition, found in row.items():
            results[f"{speaker.parent.name}, {condition}"] += found
    worst = max(word_error(rows[speaker]["alone"]) for speaker in speakers(corpora, "voices"))
    table({name: {"word error": error} for name, error in (errors(results) | {"voices, the worst": worst}).items()})
    ends = [
        row
        for speaker in speakers(corpora, "digits-en")
        for row in np.loadtxt(speaker / "ends.txt") + splice(speaker).starts[:, None]
    ]
    delays = [
        1000 * (word.emitted - end)
        for result, row in zip(results["digits-en, stream"], ends, strict=True)
        if word_error([result]) == 0
        for word, end in zip(result.heard, row, strict=True)
    ]
    median, late = np.percentile(delays, [50, 95])
    print(f"true end of word to emitted, ms: median {median:.0f}, 95th percentile {late:.0f}")
    print("\nall together:", *report([result for row in results.values() for result in row]), sep="\n")


def strangers(corpora: Path, scratch: Path) -> None:
    """Print the false words an hour on other people's speech, and on sounds and music."""
    heard = {"speech": ["unrelated"], "sounds and music": ["sounds", "music"]}
    rows: dict[str, dict[str, float]] = {}
    for name in ("digits-en", "sentences-en"):
        recognizers = [recognizer_for(speaker, scratch) for speaker in speakers(corpora, name)]
        rows[name] = {}
        for kind, names in heard.items():
            folders = [corpora / folder for folder in names]
            rows[name][kind] = float(np.mean([false_words_per_hour(one, *folders) for one in recognizers]))
    table(rows)


def mechanisms(corpora: Path, scratch: Path) -> None:
    """Print the word error rate under each ablation."""
    with ProcessPoolExecutor() as pool:
        rows = pool.map(functools.partial(ablation, corpora, scratch), MECHANISMS)
        table(dict(zip(MECHANISMS, rows, strict=True)))


def ablation(corpora: Path, scratch: Path, name: str) -> dict[str, float]:
    results = defaultdict[str, list[Result]](list)
    with ExitStack() as stack:
        for target, value in MECHANISMS[name].items():
            stack.enter_context(patch(f"recognizer.{target}", value))
        for speaker in speakers(corpora, "digits-en", "sentences-en", "voices"):
            results[speaker.parent.name] += on_files(recognizer_for(speaker, scratch / name), speaker)
    return errors(results)


def sensitivity(corpora: Path, scratch: Path) -> None:
    """Print the trade between misses and false accepts over a range of sensitivities."""
    values = 0.3, 0.4, 0.5, 0.6
    with ProcessPoolExecutor() as pool:
        rows = pool.map(functools.partial(rejection, corpora, scratch), values)
        table(dict(zip(map(str, values), rows, strict=True)))


def teaching(corpora: Path, scratch: Path) -> None:
    """Teach the takes of more.tsv, and test on the digit strings, which are made of other takes."""
    results: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for speaker in speakers(corpora, "digits-en"):
        lessons = read_manifest(speaker / "more.tsv")
        for matcher in ("templates", "ele"):
            profile = enrolled(scratch / matcher / speaker.name, read_manifest(speaker / "enroll.tsv"))
            recognizer = Recognizer(profile, matcher=matcher)
            for before, taught in itertools.pairwise((0, 0, 20, 50, 100)):
                for path, said in lessons[before:taught]:
                    recognizer.teach(" ".join(said), path)
                results[matcher][f"{taught} words taught"] += on_files(recognizer, speaker)
    table({matcher: errors(row) for matcher, row in results.items()})


def errors(results: Mapping[str, list[Result]]) -> dict[str, float]:
    """Return the word error rate, in percent, of each set of results."""
    return {name: word_error(row) for name, row in results.items()}


def table(rows: Mapping[str, Mapping[str, float]]) -> None:
    """Print a Markdown table from a mapping of rows to mappings of columns."""
    columns = list(next(iter(rows.values())))
    print("| |", " | ".join(columns), "|\n|" + " --- |" * (len(columns) + 1))
    for name, row in rows.items():
        print(f"| {name} |", " | ".join(f"{row[column]:.1f}" for column in columns), "|")


def main() -> None:
    logging.disable(logging.WARNING)
    tables: dict[str, Callable[[Path, Path], None]] = {
        job.__name__: job for job in (defaults, strangers, mechanisms, sensitivity, teaching)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("table", nargs="?", choices=tables, default="defaults")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tables[args.table](args.corpora, Path(scratch))


if __name__ == "__main__":
    main()
