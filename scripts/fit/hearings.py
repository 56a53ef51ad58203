"""Running the real decoder through the scenes, and noting all that its judge is given about each word."""

import dataclasses
import difflib
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.scenes import Line, Scene, paths
from fit.talkers import Saying
from recognizer.config import load_config
from recognizer.decoding.decoder import Decoder
from recognizer.engine import decoder_resources
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.profile.store import Store
from recognizer.search.hypothesis import WordHypothesis
from recognizer.syntax.graph import START, Arc, GrammarGraph
from recognizer.templating.augmentation import extract_take
from recognizer.templating.build import build_templates
from recognizer.templating.model import TemplateModel
from recognizer.verification.confidence import PendingWord
from recognizer.verification.context_features import ScoredWord

GAIN = np.float32(0.03)


class Proposal(NamedTuple):
    hint: ScoredWord
    evidence: np.ndarray
    early: np.ndarray
    """Its surroundings when it was proposed."""
    late: np.ndarray
    """The same after waiting."""
    followed: bool
    """Whether the next word had come by then."""
    wanted: bool
    """False for a word that is not being spotted."""
    line: int
    """Which of the user's sayings it lies in, or -1."""
    true: bool


class Hearing(NamedTuple):
    scene: Scene
    """Without its audio."""
    known: frozenset[str]
    """The words that would be reported."""
    seconds: float
    proposals: list[Proposal]


def hold(work: Path, every: int = 1) -> list[Hearing]:
    with Pool() as pool:
        return pool.map(_hear, paths(work)[::every], 8)


def enrolled(takes: Sequence[Saying], rate: int) -> TemplateModel:
    words = tuple(dict.fromkeys(word for take in takes for word in take.words))
    transcripts = [[words.index(word) for word in take.words] for take in takes]
    templates = build_templates(transcripts, [extract_take(take.samples * GAIN, rate) for take in takes])
    return TemplateModel(Store(Path()), (), words, templates)


def _hear(path: Path) -> Hearing:
    scene: Scene = pickle.loads(path.read_bytes())
    words = (model := enrolled(scene.takes, scene.take_rate)).words
    config = dataclasses.replace(load_config().recognition, spot=scene.spotted, rapid_match="off")
    network = None if scene.spotted else _grammar(scene, words, np.random.default_rng(int(path.stem)))
    notes: list[tuple[PendingWord, np.ndarray, bool]] = []

    class Recorder:
        def word_logit(self, features: np.ndarray) -> float:
            return 0

        def context_logit(self, word: PendingWord, context: np.ndarray, following: ScoredWord | None) -> float:
            notes.append((word, context, following is not None))
            return 0

    decoder = Decoder(decoder_resources([model], [network], config, Recorder()), scene.rate)
    decoder.feed(scene.samples * GAIN)
    decoder.finish()
    found, known = [case.hypothesis for case, _, _ in notes[::2]], frozenset(scene.spotted or words)
    proposals = [
        Proposal(case.scored, case.features, early, late, followed, words[case.hypothesis.label] in known, *truth)
        for (case, early, _), (_, late, followed), truth in zip(
            notes[::2], notes[1::2], _truths(found, words, scene.lines), strict=True
        )
    ]
    return Hearing(scene._replace(takes=[], samples=np.zeros(0)), known, len(scene.samples) / scene.rate, proposals)


def _grammar(scene: Scene, words: Sequence[str], random: np.random.Generator) -> GrammarGraph | None:
    """Sometimes the user's own sentences, with other words allowed in each place."""
    sentences = {line.words for line in scene.lines if set(line.words) <= set(words)}
    if scene.manner not in ("fluent", "spliced") or not sentences or random.random() < 0.6:
        return None
    longest = max(map(len, sentences))
    places = [{words[n] for n in random.integers(len(words), size=4)} for _ in range(longest)]
    for sentence in sentences:
        for place, word in zip(places, sentence, strict=False):
            place.add(word)
    arcs = tuple(Arc(START + n, n + 1, word) for n, place in enumerate(places) for word in sorted(place))
    return GrammarGraph(longest + 1, arcs, {len(sentence): "sentence" for sentence in sentences})


def _truths(found: list[WordHypothesis], words: Sequence[str], lines: list[Line]) -> list[tuple[int, bool]]:
    """For each word, the line that it lies in, and whether it was said there."""
    truths, middles = [(-1, False)] * len(found), np.array([(w.start + w.end) / 2 / FRAME_RATE for w in found])
    for number, line in enumerate(lines):
        inside = np.flatnonzero((middles >= line.start) & (middles <= line.end)).tolist()
        if len(line.words) == 1:
            inside.sort(key=lambda n: found[n].start - found[n].end)  # of two that claim one word, the longer is true
        heard = [words[found[n].label] for n in inside]
        blocks = difflib.SequenceMatcher(None, heard, line.words, autojunk=False).get_matching_blocks()
        right = {place for first, _, size in blocks for place in range(first, first + size)}
        for place, n in enumerate(inside):
            truths[n] = number, place in right
    return truths
