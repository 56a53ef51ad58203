"""Print how a profile that was corrected in a changed voice compares with a fresh one, for docs/measurements.md."""

import logging
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from bench.accuracy import speakers
from bench.corpus import enrolled
from recognizer import Phrase, Profile, Recognizer
from recognizer.diagnosis.evaluation import command_outcome
from recognizer.profile.manifest import Entry, read_manifest
from recognizer.syntax.grammar import grammar_of_words

LESSONS, DRAWS = 12, 5


def draw(tests: list[Entry], seed: int) -> tuple[list[Entry], list[Entry]]:
    """Some of the recordings, spread evenly over the words, and the rest."""
    shuffled = [tests[n] for n in np.random.default_rng(seed).permutation(len(tests))]
    ranks = {one: sum(other.words == one.words for other in shuffled[:n]) for n, one in enumerate(shuffled)}
    ordered = sorted(shuffled, key=ranks.__getitem__)
    return ordered[:LESSONS], ordered[LESSONS:]


def outcomes(profile: Profile, tests: list[Entry]) -> list[str]:
    recognizer = Recognizer(profile, grammar_of_words(profile.words))
    heard = ([event.text for event in recognizer.recognize(one.path) if isinstance(event, Phrase)] for one in tests)
    return [command_outcome(one.words, texts, one_command=True) for one, texts in zip(tests, heard, strict=True)]


def main(corpora: Path) -> None:
    logging.disable(logging.WARNING)
    counts = defaultdict[str, Counter[str]](Counter)
    for speaker in speakers(corpora, "days"):
        for seed in range(DRAWS):
            lessons, tests = draw(read_manifest(speaker / "test.tsv"), seed)
            with tempfile.TemporaryDirectory() as folder:
                profile = enrolled(Path(folder, "old"), read_manifest(speaker / "enroll.tsv"))
                counts["The neutral takes"].update(outcomes(profile, tests))
                teacher = Recognizer(profile, second_pass="off")
                for path, words in lessons:
                    teacher.teach(" ".join(words), path)
                counts["Those and the lessons"].update(outcomes(profile, tests))
                counts["Only the same twelve"].update(outcomes(enrolled(Path(folder, "new"), lessons), tests))
    print(f"| profile | right | refused | wrong |\n{'| --- ' * 4}|")
    for name, own in counts.items():
        shares = (f"{100 * own[outcome] / own.total():.1f}" for outcome in ("right", "refused", "wrong"))
        print(f"| {name} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
