"""Repeat the experiments of Smith et al. on digits-en with nine takes a digit: Table 1, and learning while testing."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import jiwer
import numpy as np
from corpus import enrolled

from recognizer.audio.files import read_audio
from recognizer.config import load_config
from recognizer.core import ele_matcher, template_matcher
from recognizer.core.acoustics import BACKGROUND_FRAMES, FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.decoder import Decision, Decoder, Setup
from recognizer.core.ele_training import FIRST_OWN, Learnt, codebook_for, load, train
from recognizer.core.matcher import Found, Matcher
from recognizer.core.model import Model
from recognizer.ele.element import Example, synthesize
from recognizer.ele.quantiser import objects_of
from recognizer.ele.supervision import supervise
from recognizer.frontend.filterbank import frames_in
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.search.scoring import Bank
from recognizer.training.warp import free_warp

MORE = 60
"""Lines of more.tsv that bring enrollment to nine takes a digit. The rest are for learning while testing."""
BLOCKS, ORDERS = 4, 4
CONFIG = load_config().recognition

Phrase = tuple[np.ndarray, int, list[str]]
"""Samples, their rate, and the words said."""
Results = list[tuple[list[str], list[str]]]
"""The words said and the words heard in each phrase."""


class Speaker:
    def __init__(self, folder: Path, scratch: Path) -> None:
        more = read_manifest(folder / "more.tsv")
        profile = enrolled(scratch / folder.name, read_manifest(folder / "enroll.tsv") + more[:MORE])
        self.name, self.model = folder.name, Model.load(Store(profile.path))
        self.learnt, self.voice = load(self.model), self.model.templates.voice
        self.test = [(*read_audio(path), list(said)) for path, said in read_manifest(folder / "test.tsv")]
        self.spare = [(*read_audio(path), word) for path, (word,) in more[MORE:]]

    def decode(self, matcher: Matcher, samples: np.ndarray, rate: int) -> list[Decision]:
        decoder = Decoder(Setup(self.model, lambda: matcher), rate)
        return [decision for decision in decoder.feed(samples) + decoder.finish() if decision.label >= 0]

    def words(self, decisions: list[Decision]) -> list[str]:
        return [self.model.words[decision.label] for decision in decisions]

    def results(self, new_matcher: Callable[[], Matcher]) -> Results:
        return [(said, self.words(self.decode(new_matcher(), samples, rate))) for samples, rate, said in self.test]

    def element(self, learnt: Learnt) -> Callable[[], Matcher]:
        return ele_matcher.prepare_learnt(learnt, self.model, None, CONFIG)

    def fresh_phrases(self, seed: int) -> Iterator[Phrase]:
        """Spliced strings of three and five digits by turns. Unlike the test strings, they use each take once."""
        random, length = np.random.default_rng(seed), 3
        takes = [self.spare[number] for number in random.permutation(len(self.spare))]
        while len(takes) >= length:
            pieces, rates, said = zip(*takes[:length], strict=True)
            speech = np.pad(np.concatenate(pieces), rates[0] // 3)
            yield random.normal(speech, speech.std() / 100).astype(np.float32), rates[0], list(said)
            takes, length = takes[length:], 8 - length


class Wrapped:
    """A matcher that is its `inner` one in all that it does not override."""

    inner: Matcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)


class Quantised(Wrapped):
    """The template search with its templates moved to the element's vectors, and on two sides its input too."""

    def __init__(self, inner: Matcher, speaker: Speaker, sides: int) -> None:
        self.inner, self._speaker, self._sides = inner, speaker, sides

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        from scipy.cluster.vq import vq

        vectors = codebook_for(self._speaker.learnt.sounds, self._speaker.voice, acoustics).vectors
        vectors = np.concatenate([vectors[:1], vectors[FIRST_TEMPLATE_FRAME:]])
        bank = acoustics.frames.copy()
        bank[FIRST_TEMPLATE_FRAME:] = vectors[vq(bank[FIRST_TEMPLATE_FRAME:], vectors)[0]]
        acoustics = acoustics._replace(frames=bank, bank=Bank.of(bank, BACKGROUND_FRAMES))
        return self.inner.advance(acoustics, vectors[vq(frames, vectors)[0]] if self._sides == 2 else frames)


class Overheard(Wrapped):
    """Keeps each frame that a matcher takes, with its acoustics."""

    def __init__(self, inner: Matcher) -> None:
        self.inner, self._frame = inner, 0
        self.frames: dict[int, tuple[Acoustics, np.ndarray]] = {}

    def restart(self, frame: int, position: Any) -> None:
        self._frame = frame
        self.inner.restart(frame, position)

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        taken, found = self.inner.advance(acoustics, frames)
        self.frames.update(enumerate(((acoustics, frame) for frame in frames[:taken]), self._frame))
        self._frame += taken
        return taken, found

    def example(self, word: Decision, speaker: Speaker) -> Example:
        span = range(frames_in(word.start), frames_in(word.end))
        acoustics, frames = zip(*(self.frames[frame] for frame in span), strict=True)
        codebook = codebook_for(speaker.learnt.sounds, speaker.voice, acoustics[0])
        return Example(word.label, objects_of(codebook, np.array(frames)))


def accuracy(results: Results) -> str:
    """100 less the word error, so insertions count."""
    said, heard = ([" ".join(words) for words in side] for side in zip(*results, strict=True))
    return f"{100 - 100 * jiwer.wer(said, heard):.1f}"


def table_column(speaker: Speaker) -> dict[str, Results]:
    templates = template_matcher.prepare(speaker.model, None, CONFIG)
    lenient = template_matcher.prepare(speaker.model, None, replace(CONFIG, sensitivity=1.0))
    sounds, plain = train(speaker.model, examples=0)
    return {
        "Templates, as shipped": speaker.results(templates),
        "Templates, not quantised": speaker.results(lenient),
        "Templates, one side quantised": speaker.results(lambda: Quantised(lenient(), speaker, 1)),
        "Templates, both sides quantised": speaker.results(lambda: Quantised(lenient(), speaker, 2)),
        "Element, from the takes alone": speaker.results(speaker.element(Learnt(sounds, plain.knowledge()))),
        "Element, as shipped": speaker.results(speaker.element(speaker.learnt)),
    }


def learning_while_testing(speaker: Speaker, seed: int, learns: bool, corrected: bool) -> Results:
    """Starts from the takes alone, as the paper does. Each phrase is scored before it is learnt."""
    (sounds, element), results = train(speaker.model, examples=0), []
    new_matcher = speaker.element(Learnt(sounds, element.knowledge()))
    for samples, rate, said in speaker.fresh_phrases(seed):
        matcher = Overheard(new_matcher())
        words = speaker.decode(matcher, samples, rate)
        results.append((said, speaker.words(words)))
        if learns:
            heard = [matcher.example(word, speaker) for word in words]
            truth = [speaker.model.words.index(word) for word in said] if corrected else None
            supervise(element, heard, [word.confidence for word in words], truth)
            new_matcher = speaker.element(Learnt(sounds, element.knowledge()))
    return results


def reversed_rightly(speaker: Speaker) -> int:
    """How many of the words that the element synthesizes are nearest to a template of that word."""
    templates, frames = speaker.model.templates, speaker.model.acoustics.frames
    codebook = codebook_for(speaker.learnt.sounds, speaker.voice, speaker.model.acoustics)
    vectors = np.concatenate([np.zeros_like(frames[:FIRST_OWN]), codebook.vectors[FIRST_TEMPLATE_FRAME:]])
    rivals, right = np.split(frames[FIRST_TEMPLATE_FRAME:], templates.edges[1:-1]), 0
    for label in range(len(speaker.model.words)):
        made = vectors[synthesize(speaker.learnt.knowledge, label)]
        right += templates.labels[np.argmin([free_warp(made, rival).distance for rival in rivals])] == label
    return right


def false_words_an_hour(speaker: Speaker, new_matcher: Callable[[], Matcher], talk: list[Path]) -> float:
    words, seconds = 0, 0.0
    for samples, rate in map(read_audio, talk):
        words, seconds = words + len(speaker.decode(new_matcher(), samples, rate)), seconds + len(samples) / rate
    return 3600 * words / seconds


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_table(speakers: list[Speaker]) -> None:
    print_row("Word accuracy, %", *(speaker.name for speaker in speakers), "All")
    columns = [table_column(speaker) for speaker in speakers]
    for name in columns[0]:
        cells = [column[name] for column in columns]
        print_row(name, *map(accuracy, cells), accuracy([phrase for cell in cells for phrase in cell]))


def print_curve(speakers: list[Speaker]) -> None:
    print_row("Word accuracy, %", *(f"Block {block + 1}" for block in range(BLOCKS)))
    for name, *way in ("No learning", False, False), ("By confidence", True, False), ("Corrected", True, True):
        blocks: list[Results] = [[] for _ in range(BLOCKS)]
        for speaker, seed in product(speakers, range(ORDERS)):
            run = learning_while_testing(speaker, seed, *way)
            for number, phrase in enumerate(run):
                blocks[number * BLOCKS // len(run)].append(phrase)
        print_row(name, *map(accuracy, blocks))
    print_row("Digits", *(sum(len(said) for said, _ in block) for block in blocks))


def print_false_words(speakers: list[Speaker], talk: list[Path]) -> None:
    print_row("False words an hour", *(speaker.name for speaker in speakers))
    for name, module in ("Templates", template_matcher), ("Element", ele_matcher):
        rates = (false_words_an_hour(one, module.prepare(one.model, None, CONFIG), talk) for one in speakers)
        print_row(name, *map(round, rates))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds digits-en and unrelated")
    corpora = parser.parse_args().corpora
    if not all((corpora / name).is_dir() for name in ("digits-en", "unrelated")):
        parser.error(f"{corpora} lacks digits-en or unrelated; give the folder that holds them")
    with tempfile.TemporaryDirectory() as scratch:
        speakers = [Speaker(folder, Path(scratch)) for folder in sorted((corpora / "digits-en").iterdir())]
        print_table(speakers)
        print_curve(speakers)
        print_false_words(speakers, sorted((corpora / "unrelated").iterdir()))
        total = sum(len(speaker.model.words) for speaker in speakers)
        print(f"In reverse, {sum(map(reversed_rightly, speakers))} of {total} words are nearest their own template.")


if __name__ == "__main__":
    main()
