"""Print the accuracy tables of docs/measurements.md.

python scripts/accuracy.py CORPORA [defaults | mechanisms | sensitivity | teaching | pocketsphinx]
"""

import argparse
import functools
import itertools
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
from corpus import DIGIT_GRAMMAR, enrolled, pcm16, splice

from recognizer import Event, Grammar, Recognizer, Word
from recognizer.audio.files import read_audio
from recognizer.diagnosis.evaluation import Result, report, word_error
from recognizer.profile.manifest import read_manifest
from recognizer.training.composite import medoid, mermelstein
from recognizer.training.train import train

CONDITIONS = ("noise", "microphone", "room")
NO_SECOND_LOOK: dict[str, Any] = {"frontend.room.Room.guessed_from": lambda *_: None}
MECHANISMS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "the most typical take, not a composite": {"core.model.train": functools.partial(train, combine=medoid)},
    "Mermelstein's composite, not iterated": {"core.model.train": functools.partial(train, combine=mermelstein)},
    "no whitening": {"frontend.features._ENOUGH_EVIDENCE": 1e12},
    "one template a word": {"training.grouping.MOST_GROUPS": 1, "training.train.by_context": lambda _: []},
    "no noise tracking": {"frontend.room.Room.fits_until": lambda self, tape, start, end, mask: end},
    "no second look": NO_SECOND_LOOK,
    "no gain tracking at all": NO_SECOND_LOOK | {"frontend.room.Room.learn": lambda *_: None},
    "no general speech": {"core.acoustics._STRANGER_HANDICAP": 1e6},
    "no judge": {"core.calibration._ALLOWANCE": 9.0},
    "one allowance for all words": {"core.calibration._PER_RARITY": 0},
}
"""Each is switched off by patching, so that the product needs no option for it."""


def words(events: Iterable[Event]) -> list[Word]:
    return [event for event in events if isinstance(event, Word)]


def on_files(recognizer: Recognizer, speaker: Path) -> list[Result]:
    return [Result(said, words(recognizer.recognize(path))) for path, said in read_manifest(speaker / "test.tsv")]


def recognition(corpora: Path, scratch: Path) -> dict[str, list[Result]]:
    results: dict[str, list[Result]] = defaultdict(list)
    for name in ("digits-en", "commands-ar", "sentences-en"):
        for speaker in sorted((corpora / name).iterdir()):
            profile = enrolled(scratch / name / speaker.name, read_manifest(speaker / "enroll.tsv"))
            grammar = Grammar.load(speaker / "grammar.jsgf") if name == "sentences-en" else None
            results[name] += on_files(Recognizer(profile, grammar), speaker)
            for condition in () if grammar else ("stream", *CONDITIONS):
                stream = splice(speaker, condition)
                recognizer = Recognizer(profile, rate=stream.rate)
                results[f"{name}, {condition}"] += stream.results(
                    words(recognizer.feed(stream.samples) + recognizer.finish())
                )
    return results


def rejection(corpora: Path, scratch: Path, sensitivity: float | None = None) -> dict[str, float]:
    """Every second command is enrolled, and the speaker says them all."""
    known: list[Result] = []
    others, false_words = [], []
    unrelated = sorted((corpora / "unrelated").iterdir())
    for speaker in sorted((corpora / "commands-ar").iterdir()):
        takes = read_manifest(speaker / "enroll.tsv")
        half = sorted({take.words for take in takes})[::2]
        profile = enrolled(scratch / "half" / speaker.name, [take for take in takes if take.words in half])
        recognizer = Recognizer(profile, sensitivity=sensitivity)
        results = on_files(recognizer, speaker)
        known += [result for result in results if result.said in half]
        others += [bool(result.heard) for result in results if result.said not in half]
        false_words.append(sum(len(words(recognizer.recognize(path))) for path in unrelated))
    return {
        "half the commands enrolled": word_error(known),
        "other commands accepted": 100 * float(np.mean(others)),
        "false words an hour": float(np.mean(false_words))
        * 3600
        / sum(soundfile.info(path).duration for path in unrelated),
    }


def defaults(corpora: Path, scratch: Path) -> None:
    results = recognition(corpora, scratch)
    table({name: {"figure": figure} for name, figure in (errors(results) | rejection(corpora, scratch)).items()})
    ends = [
        row
        for path in sorted(corpora.glob("digits-en/*/ends.txt"))
        for row in np.loadtxt(path) + splice(path.parent).starts[:, None]
    ]
    delays = [
        1000 * (word.emitted - end)
        for result, row in zip(results["digits-en, stream"], ends, strict=True)
        if word_error([result]) == 0
        for word, end in zip(result.heard, row, strict=True)
    ]
    print(
        "true end of word to emitted, ms: median {:.0f}, 95th percentile {:.0f}".format(
            *np.percentile(delays, [50, 95])
        )
    )
    print("\nall together:", *report([result for row in results.values() for result in row]), sep="\n")


def mechanisms(corpora: Path, scratch: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(functools.partial(without, corpora, scratch), MECHANISMS)
        table(dict(zip(MECHANISMS, rows, strict=True)))


def without(corpora: Path, scratch: Path, name: str) -> dict[str, float]:
    with ExitStack() as stack:
        for target, value in MECHANISMS[name].items():
            stack.enter_context(patch(f"recognizer.{target}", value))
        return errors(recognition(corpora, scratch / name)) | rejection(corpora, scratch / name)


def sensitivity(corpora: Path, scratch: Path) -> None:
    table({str(value): rejection(corpora, scratch, value) for value in (0.2, 0.35, 0.5, 0.65, 0.8)})


def teaching(corpora: Path, scratch: Path) -> None:
    """Teach the takes of more.tsv, and test on the digit strings, which are made of other takes."""
    results: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for speaker in sorted((corpora / "digits-en").iterdir()):
        lessons = read_manifest(speaker / "more.tsv")
        for matcher in ("templates", "ele"):
            profile = enrolled(scratch / matcher / speaker.name, read_manifest(speaker / "enroll.tsv"))
            recognizer = Recognizer(profile, matcher=matcher)
            for before, taught in itertools.pairwise((0, 0, 20, 50, 100)):
                for path, said in lessons[before:taught]:
                    recognizer.teach(" ".join(said), path)
                results[matcher][f"{taught} words taught"] += on_files(recognizer, speaker)
    table({matcher: errors(row) for matcher, row in results.items()})


def pocketsphinx(corpora: Path, scratch: Path) -> None:
    """It gets each recording whole and at full level, the grammar, wide beams and a range of insertion penalties."""
    penalties = (0.65, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
    with ProcessPoolExecutor() as pool:
        rows = pool.map(functools.partial(sphinx_errors, corpora), penalties)
        table({f"wip {penalty:g}": row for penalty, row in zip(penalties, rows, strict=True)})


def sphinx_errors(corpora: Path, penalty: float) -> dict[str, float]:
    from pocketsphinx import Decoder

    decoder = Decoder(lm=None, wip=penalty, beam=1e-150, wbeam=1e-130, pbeam=1e-150, bestpath=False, loglevel="FATAL")

    def hear(samples: np.ndarray, rate: int) -> list[Word]:
        decoder.start_utt()
        decoder.process_raw(pcm16(samples / np.abs(samples).max() / 2, rate).tobytes(), full_utt=True)
        decoder.end_utt()
        text = decoder.hyp().hypstr if decoder.hyp() else ""
        return [Word(word=word, start=0, end=0, emitted=0, confidence=1, source="") for word in text.split()]

    results: dict[str, list[Result]] = defaultdict(list)
    decoder.add_word("z(2)", "Z EH D")
    for speaker in sorted((corpora / "sentences-en").iterdir()):
        decoder.add_jsgf_file("sentences", str(speaker / "grammar.jsgf"))
        decoder.activate_search("sentences")
        results["sentences-en"] += [
            Result(said, hear(*read_audio(path))) for path, said in read_manifest(speaker / "test.tsv")
        ]
    decoder.add_jsgf_string("digits", DIGIT_GRAMMAR)
    decoder.activate_search("digits")
    for speaker in sorted((corpora / "digits-en").iterdir()):
        results["digits-en"] += [
            Result(said, hear(*read_audio(path))) for path, said in read_manifest(speaker / "test.tsv")
        ]
        for condition in CONDITIONS:
            stream = splice(speaker, condition)
            pieces = np.split(stream.samples, ((stream.starts[1:] - 0.4) * stream.rate).astype(int))
            results[f"digits-en, {condition}"] += [
                Result(said, hear(piece, stream.rate)) for said, piece in zip(stream.said, pieces, strict=True)
            ]
    return errors(results)


def errors(results: Mapping[str, list[Result]]) -> dict[str, float]:
    return {name: word_error(row) for name, row in results.items()}


def table(rows: Mapping[str, Mapping[str, float]]) -> None:
    columns = list(next(iter(rows.values())))
    print("| |", " | ".join(columns), "|\n|" + " --- |" * (len(columns) + 1))
    for name, row in rows.items():
        print(f"| {name} |", " | ".join(f"{row[column]:.1f}" for column in columns), "|")


def main() -> None:
    tables: dict[str, Callable[[Path, Path], None]] = {
        job.__name__: job for job in (defaults, mechanisms, sensitivity, teaching, pocketsphinx)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("table", nargs="?", choices=tables, default="defaults")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tables[args.table](args.corpora, Path(scratch))


if __name__ == "__main__":
    main()
