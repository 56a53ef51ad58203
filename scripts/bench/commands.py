"""Print the table of whole commands in docs/measurements.md: how many are right, refused and wrong."""

import argparse
import functools
import logging
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from bench.accuracy import speakers
from bench.corpus import DIGIT_GRAMMAR, FIVE_DIGITS, any_length, enrolled, splice
from recognizer import Grammar, Phrase, Profile, Recognizer
from recognizer.diagnosis.evaluation import Outcome, command_outcome
from recognizer.profile.manifest import read_manifest
from recognizer.syntax.grammar import grammar_of_words

_CONDITIONS = {"": "", ", in echo": "room", ", in noise": "noise"}
_GAP = 3.5
"""Seconds between two commands, so that each is decided by itself."""


def outcomes(profile: Profile, grammar: Grammar, speaker: Path, condition: str, sensitivity: float) -> list[Outcome]:
    """Play a speaker's test recordings in one stream, and judge each as one command."""
    stream = splice(speaker, condition, _GAP)
    recognizer = Recognizer(profile, grammar, rate=stream.rate, sensitivity=sensitivity)
    heard: list[list[str]] = [[] for _ in stream.said]
    for event in recognizer.feed(stream.samples) + recognizer.finish():
        if isinstance(event, Phrase):
            heard[np.searchsorted(stream.starts[1:] - _GAP / 2, event.end)].append(event.text)
    return [command_outcome(said, texts, True) for said, texts in zip(stream.said, heard, strict=True)]


def tasks(scratch: Path, sensitivity: float, speaker: Path) -> dict[str, list[Outcome]]:
    """Return a speaker's outcomes for each row of the table that their corpus is in."""
    corpus = speaker.parent.name
    profile = enrolled(scratch / corpus / speaker.name, read_manifest(speaker / "enroll.tsv"))
    if corpus == "sentences-en":
        rows = {"Fluent six-word sentences": (Grammar.load(speaker / "grammar.jsgf"), "")}
    elif corpus == "strings-id":
        grammar = any_length(profile.words)
        rows = {f"Fluent digits{name}": (grammar, condition) for name, condition in _CONDITIONS.items()}
    elif corpus == "digits-en":
        rows = {
            "Five digits, of any length": (Grammar(DIGIT_GRAMMAR), ""),
            "Five digits, of exactly five": (Grammar(FIVE_DIGITS), ""),
            "Five digits, of any length, in noise": (Grammar(DIGIT_GRAMMAR), "noise"),
        }
    else:
        words = grammar_of_words(profile.words)
        rows = {f"One word of 20 or 40{name}": (words, condition) for name, condition in _CONDITIONS.items()}
    return {
        name: outcomes(profile, grammar, speaker, condition, sensitivity) for name, (grammar, condition) in rows.items()
    }


def main() -> None:
    logging.disable(logging.WARNING)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("sensitivity", type=float, nargs="?", default=0.5)
    args = parser.parse_args()
    everyone = speakers(args.corpora, "commands-ar", "voices", "strings-id", "sentences-en", "digits-en")
    rows = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        for found in pool.map(functools.partial(tasks, Path(scratch), args.sensitivity), everyone):
            for name, own in found.items():
                rows[name].append(own)
    print("| command | speakers | right | refused | wrong |\n| --- | --- | --- | --- | --- |")
    for name, by_speaker in rows.items():
        cells = []
        for outcome in ("right", "refused", "wrong"):
            shares = [100 * own.count(outcome) / len(own) for own in by_speaker]
            cells.append(f"{np.mean(shares):.1f}" + f" ({min(shares):.0f} to {max(shares):.0f})" * (len(shares) > 1))
        print(f"| {name} | {len(by_speaker)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
