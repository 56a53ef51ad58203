"""Repeat the experiments of Smith et al. on digits-en with nine takes a digit: Table 1, and learning while testing."""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from unittest.mock import patch

import jiwer
import numpy as np

from bench.corpus import enrolled
from bench.decoding import decode_words
from recognizer.audio.files import read_audio
from recognizer.config import load_config
from recognizer.decoding.decoder import DecoderResources
from recognizer.decoding.results import WordResult
from recognizer.engine import decoder_resources
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.pipeline import extract
from recognizer.matchers.ele import matcher
from recognizer.matchers.ele.element import Example, synthesize
from recognizer.matchers.ele.learning import FIRST_OWN, Learnt, codebook_of, load, train
from recognizer.matchers.ele.quantiser import objects_of
from recognizer.matchers.ele.supervision import supervise
from recognizer.matchers.interface import MatcherInputs
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.search.dtw import distances, dtw
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

MORE = 60
"""Lines of more.tsv that bring enrollment to nine takes a digit. The rest are for learning while testing."""
BLOCKS, ORDERS = 4, 4
CONFIG = load_config().recognition

Phrase = tuple[np.ndarray, int, list[str]]
"""Samples, their rate, and the words said."""
Results = list[tuple[list[str], list[str]]]
"""The words said and the words heard in each phrase."""


class Speaker:
    """One speaker of digits-en, enrolled for both matchers, with their test phrases and spare takes."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        more = read_manifest(folder / "more.tsv")
        profile = enrolled(scratch / folder.name, read_manifest(folder / "enroll.tsv") + more[:MORE])
        self.name = folder.name
        self.model = TemplateModel.load(Store(profile.path))
        self.learnt = load(self.model)
        self.templates = decoder_resources([self.model], None, CONFIG)
        self.test = [(*read_audio(path), list(said)) for path, said in read_manifest(folder / "test.tsv")]
        self.spare = [(*read_audio(path), word) for path, (word,) in more[MORE:]]

    def words(self, decisions: list[WordResult]) -> list[str]:
        return [self.model.words[decision.label] for decision in decisions]

    def results(self, resources: DecoderResources) -> Results:
        return [(said, self.words(decode_words(resources, samples, rate))) for samples, rate, said in self.test]

    def element(self, learnt: Learnt) -> DecoderResources:
        inputs = MatcherInputs(self.model, GrammarGraph.of_words(self.model.words), CONFIG, frozenset())
        voice = self.templates.speakers[0]._replace(matcher_factory=matcher.prepare_learnt(learnt, inputs))
        return self.templates._replace(speakers=(voice,))

    def quantised(self, sides: int) -> Results:
        """Test the template search with its templates vector-quantized, and its input too if `sides` is 2."""
        model = replace(self.model, key=None)
        create = FeatureBuffer.__init__
        vectors = np.pad(self.learnt.vectors, ((1, 0), (0, 0)))

        def nearest(frames: np.ndarray) -> np.ndarray:
            return vectors[distances(frames, vectors).argmin(axis=1)]

        model.frames[FIRST_TEMPLATE_FRAME:] = nearest(model.frames[FIRST_TEMPLATE_FRAME:])

        def quantising(buffer: FeatureBuffer, projection: np.ndarray) -> None:
            create(buffer, projection)
            features = buffer.features
            buffer.features = lambda start, end: nearest(features(start, end))

        with patch.object(FeatureBuffer, "__init__", quantising if sides == 2 else create):
            return self.results(decoder_resources([model], None, replace(CONFIG, sensitivity=1.0)))

    def fresh_phrases(self, seed: int) -> Iterator[Phrase]:
        """Spliced strings of three and five digits by turns. Unlike the test strings, they use each take once."""
        random, length = np.random.default_rng(seed), 3
        takes = [self.spare[number] for number in random.permutation(len(self.spare))]
        while len(takes) >= length:
            pieces, rates, said = zip(*takes[:length], strict=True)
            speech = np.pad(np.concatenate(pieces), rates[0] // 3)
            yield random.normal(speech, speech.std() / 100).astype(np.float32), rates[0], list(said)
            takes, length = takes[length:], 8 - length


def accuracy(results: Results) -> str:
    """Format the word accuracy, which is 100 minus the word error rate, so that insertions count."""
    said, heard = ([" ".join(words) for words in side] for side in zip(*results, strict=True))
    return f"{100 - 100 * jiwer.wer(said, heard):.1f}"


def table_column(speaker: Speaker) -> dict[str, Results]:
    vectors, plain = train(speaker.model, examples=0)
    return {
        "Templates, not quantised": speaker.results(
            decoder_resources([speaker.model], None, replace(CONFIG, sensitivity=1.0))
        ),
        "Templates, one side quantised": speaker.quantised(1),
        "Templates, both sides quantised": speaker.quantised(2),
        "Element, from the takes alone": speaker.results(speaker.element(Learnt(vectors, plain.knowledge()))),
        "Element, as shipped": speaker.results(speaker.element(speaker.learnt)),
    }


def learning_while_testing(speaker: Speaker, seed: int, learns: bool, corrected: bool) -> Results:
    """Adapt online, starting from the takes alone as the paper does. Each phrase is scored before it is learnt."""
    vectors, element = train(speaker.model, examples=0)
    codebook = codebook_of(speaker.model, vectors)
    resources = speaker.element(Learnt(vectors, element.knowledge()))
    results = []
    for samples, rate, said in speaker.fresh_phrases(seed):
        words = decode_words(resources, samples, rate)
        results.append((said, speaker.words(words)))
        if learns:
            frames = extract(samples, rate) @ speaker.model.templates.projection
            heard = [
                Example(w.label, objects_of(codebook, frames[frames_in(w.start) : frames_in(w.end)])) for w in words
            ]
            truth = [speaker.model.words.index(word) for word in said] if corrected else None
            supervise(element, heard, [word.confidence for word in words], truth)
            resources = speaker.element(Learnt(vectors, element.knowledge()))
    return results


def correct_syntheses(speaker: Speaker) -> int:
    """How many of the words that the element synthesizes are nearest to a template of that word."""
    templates = speaker.model.templates
    vectors = np.pad(speaker.learnt.vectors, ((FIRST_OWN, 0), (0, 0)))
    references = np.split(speaker.model.frames[FIRST_TEMPLATE_FRAME:], templates.offsets[1:-1])
    right = 0
    for label in range(len(speaker.model.words)):
        made = vectors[synthesize(speaker.learnt.knowledge, label)]
        right += templates.labels[np.argmin([dtw(made, reference).distance for reference in references])] == label
    return right


def false_words_an_hour(speaker: Speaker, resources: DecoderResources, talk: list[Path]) -> float:
    words, seconds = 0, 0.0
    for samples, rate in map(read_audio, talk):
        words += len(decode_words(resources, samples, rate))
        seconds += len(samples) / rate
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
    print_row("Templates", *(round(false_words_an_hour(one, one.templates, talk)) for one in speakers))
    print_row("Element", *(round(false_words_an_hour(one, one.element(one.learnt), talk)) for one in speakers))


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
        print(f"In reverse, {sum(map(correct_syntheses, speakers))} of {total} words are nearest their own template.")


if __name__ == "__main__":
    main()
