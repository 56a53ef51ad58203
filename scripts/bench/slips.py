"""Print how often a slip in a spliced pair of digits leads to a wrong action, for docs/measurements.md."""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soxr
from fit.augment.slips import false_start, in_a_gust
from fit.data.audio import RATE

from bench.accuracy import speakers
from bench.corpus import DIGITS, any_length, enrolled
from recognizer import Phrase, Profile, Recognizer
from recognizer.audio.files import read_audio
from recognizer.diagnosis.evaluation import command_outcome
from recognizer.profile.manifest import Entry, read_manifest

Slip = Callable[[np.random.Generator, np.ndarray, np.ndarray], list[np.ndarray]]
"""Makes the parts of a recording from two words."""


def stammer(random: np.random.Generator, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    return [false_start(random, first), first, second]


def gust(random: np.random.Generator, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    return [in_a_gust(random, first), second]


def cut(random: np.random.Generator, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """The stream ends a third into the last word."""
    return [first, second[: len(second) // 3]]


def neighbour(random: np.random.Generator, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """A word follows after half a second, 18 dB down. It is in the user's own voice, which is the hardest case."""
    return [first, second, np.zeros(RATE // 2), first * (second.std() / first.std() / 8)]


def unenrolled(random: np.random.Generator, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """For a profile that lacks the second word."""
    return [first, second]


def are_wrong(
    random: np.random.Generator, profile: Profile, pairs: Iterable[Sequence[Entry]], slip: Slip
) -> Iterator[bool]:
    """Whether each pair gives neither what was meant nor a refusal, under a grammar that allows any length."""
    recognizer = Recognizer(profile, any_length(profile.words))
    for pair in pairs:
        parts = slip(random, *(soxr.resample(*read_audio(take.path), RATE) for take in pair))
        samples = np.pad(np.concatenate(parts), (RATE, 0 if slip is cut else RATE))
        samples += random.normal(0, samples.std() / 100, len(samples))
        events = recognizer.feed(samples.astype(np.float32)) + recognizer.finish()
        heard = [event.text for event in events if isinstance(event, Phrase)]
        yield command_outcome([take.words[0] for take in pair], heard, one_command=True) == "wrong"


def pairs_of(random: np.random.Generator, speaker: Path, count: int) -> list[tuple[Entry, Entry]]:
    """Some of the takes that are not enrolled, two by two."""
    takes = read_manifest(speaker / "more.tsv")
    return [(takes[a], takes[b]) for a, b in random.permutation(len(takes))[: 2 * count].reshape(-1, 2)]


def main(corpora: Path) -> None:
    found, random = defaultdict[str, list[bool]](list), np.random.default_rng(0)
    for speaker in speakers(corpora, "digits-en"):
        takes, pairs = read_manifest(speaker / "enroll.tsv"), pairs_of(random, speaker, 60)
        with tempfile.TemporaryDirectory() as folder:
            profile = enrolled(Path(folder, "all"), takes)
            for slip in (stammer, gust, cut, neighbour):
                found[slip.__name__] += are_wrong(random, profile, pairs, slip)
            for digit in DIGITS:
                lacking = enrolled(Path(folder, digit), [take for take in takes if digit not in take.words])
                own = [pair for pair in pairs if digit in pair[1].words and digit not in pair[0].words]
                found[unenrolled.__name__] += are_wrong(random, lacking, own, unenrolled)
    print("| slip | trials | percent wrong |\n| --- | --- | --- |")
    for name, wrong in found.items():
        print(f"| {name} | {len(wrong)} | {100 * np.mean(wrong):.0f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
