"""The step `hypotheses`: the real decoder's hypotheses in each session, with their confidence features and labels.

Each `DecodedSession` is pickled in a file of its own. An interrupted run decodes the sessions that are missing.
"""

import dataclasses
import functools
import pickle
from collections.abc import Iterator, Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import jiwer
import numpy as np

from fit.step import Job, atomic_write
from fit.verifier.session import Reference, ReferenceSegment, Session, enroll, play
from recognizer.confidence.context_features import CONTEXT, Neighbour
from recognizer.confidence.model import CONTEXT_INPUTS, WORD_INPUTS, ConfidenceMLP, ConfidenceModel
from recognizer.confidence.scorer import ScorerResources, WordScorer
from recognizer.config import RecognitionConfig
from recognizer.decoding.gate import VadGate
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.pipeline import extract
from recognizer.matchers.factory import CompiledSearch, prepare
from recognizer.matchers.interface import Matcher, MatcherInputs
from recognizer.search.hypothesis import WordHypothesis
from recognizer.syntax.graph import START, Arc, GrammarGraph

_UNFITTED = ConfidenceModel(
    *(ConfidenceMLP(np.zeros((len(names), 1)), *np.zeros((3, 1))) for names in (WORD_INPUTS, CONTEXT_INPUTS))
)
_FOLLOWED = 0.6
"""How often a word that follows at once counts as known. The decoder scores a word both before and after that."""


class Label(NamedTuple):
    """The truth about a hypothesis."""

    segment: int
    """The number of the user's utterance that it lies in, or -1."""
    correct: bool


class LabelledHypothesis(NamedTuple):
    """A word that the decoder proposed, with all that the confidence model is given about it."""

    scored: Neighbour
    """Its span and level. The logit is not known yet."""
    features: np.ndarray
    """In the order of `WORD_INPUTS`."""
    early_context: np.ndarray
    """Its `CONTEXT_FEATURES` when it was proposed."""
    late_context: np.ndarray
    """The same with all of its right context."""
    followed: bool
    """Whether the next word is known by then."""
    reported: bool
    """False for a word that is not one of those being spotted."""
    label: Label


class DecodedSession(NamedTuple):
    """The hypotheses of one session, in order."""

    reference: Reference
    vocabulary: frozenset[str]
    """The words that would be reported."""
    hypotheses: list[LabelledHypothesis]


def run(job: Job, config: RecognitionConfig) -> None:
    missing = [
        path for path in sorted(job.inputs["sessions"].glob("*.pickle")) if not (job.output / path.name).exists()
    ]
    with Pool() as pool:
        pool.map(functools.partial(_decode_file, job.output, config), missing, 1)


def load_decoded(job: Job) -> list[DecodedSession]:
    """Read the result, for a job that needs this step."""
    return [pickle.loads(path.read_bytes()) for path in sorted(job.inputs["hypotheses"].glob("*.pickle"))]


def decode(random: np.random.Generator, session: Session, config: RecognitionConfig) -> DecodedSession:
    """Enroll a session's takes, and measure every word on the search's best path."""
    model, config = enroll(session.takes, session.take_rate), dataclasses.replace(config, rapid_match="off")
    keywords = frozenset(map(model.words.index, session.spotted))
    grammar = None if keywords else random_grammar(random, session.reference, model.words)
    inputs, buffer = MatcherInputs.of(model, grammar, config, keywords), FeatureBuffer(model.projection)
    buffer.append(extract(np.pad(play(session.samples), (0, session.rate // 2)), session.rate))
    scorer = WordScorer(ScorerResources(inputs, _UNFITTED), buffer, range(len(model.words)))
    words, frames = [*zip(*_best_words(prepare(CompiledSearch(inputs))(buffer), buffer), strict=True)] or [(), ()]
    labels = label_hypotheses(words, model.words, session.reference.segments)
    chain, hypotheses = [scorer.isolated(word)[0] for word in words], []
    for n, (word, frame, label) in enumerate(zip(words, frames, labels, strict=True)):
        known, limit = chain[max(0, n - CONTEXT.neighbours) : n + 1], word.end + CONTEXT.right_frames
        contexts = scorer.context(known, min(frame, limit)), scorer.context(known, limit)
        followed = n + 1 < len(words) and words[n + 1].start < limit and random.random() < _FOLLOWED
        reported = not keywords or word.label in keywords
        hypotheses.append(LabelledHypothesis(chain[n], scorer.isolated(word)[1], *contexts, followed, reported, label))
    return DecodedSession(session.reference, frozenset(session.spotted or model.words), hypotheses)


def _best_words(matcher: Matcher, buffer: FeatureBuffer) -> Iterator[tuple[WordHypothesis, int]]:
    """Yield each word of the best path, and the frame at which the decoder would first have scored it."""
    gate, seen = VadGate(buffer, lambda _: None), dict[tuple[int, int], int]()
    while gate.frame < buffer.end:
        if gate.advance(matcher, buffer.end) or (gate.frame == buffer.end and gate.start is not None):
            words = [word for word in matcher.partial_result().words if word.template >= 0]
            for word in words:
                seen.setdefault((word.label, word.end), gate.frame)
            if gate.silent_since is not None or gate.frame == buffer.end:
                yield from ((word, seen[word.label, word.end]) for word in words)
                gate.restart(gate.frame)


def label_hypotheses(
    hypotheses: Sequence[WordHypothesis], words: Sequence[str], segments: Sequence[ReferenceSegment]
) -> list[Label]:
    """Label each hypothesis by aligning those within each utterance to its transcript, at the least edit distance.

    Where several claim an utterance of one word, the longest is the correct one.
    """
    labels = [Label(-1, False)] * len(hypotheses)
    middles = np.array([(one.start + one.end) / 2 / FRAME_RATE for one in hypotheses])
    for number, segment in enumerate(segments):
        inside = np.flatnonzero((middles >= segment.start) & (middles <= segment.end)).tolist()
        if len(segment.words) == 1:
            claims = [n for n in inside if words[hypotheses[n].label] == segment.words[0]]
            correct = sorted(claims, key=lambda n: hypotheses[n].start - hypotheses[n].end)[:1]
        else:
            text = " ".join(words[hypotheses[n].label] for n in inside)
            (chunks,) = jiwer.process_words(" ".join(segment.words), text).alignments
            correct = [n for one in chunks if one.type == "equal" for n in inside[one.hyp_start_idx : one.hyp_end_idx]]
        for n in inside:
            labels[n] = Label(number, n in correct)
    return labels


def _decode_file(output: Path, config: RecognitionConfig, path: Path) -> None:
    decoded = decode(np.random.default_rng(int(path.stem)), pickle.loads(path.read_bytes()), config)
    with atomic_write(output / path.name) as file:
        pickle.dump(decoded, file)


def random_grammar(random: np.random.Generator, reference: Reference, words: Sequence[str]) -> GrammarGraph | None:
    """Sometimes make a grammar of the user's own sentences, with a few other words allowed in each position."""
    sentences = {segment.words for segment in reference.segments if set(segment.words) <= set(words)}
    if reference.style not in ("fluent", "spliced", "dictated") or not sentences or random.random() < 0.6:
        return None
    longest = max(map(len, sentences))
    positions = [{words[n] for n in random.integers(len(words), size=4)} for _ in range(longest)]
    for sentence in sentences:
        for allowed, word in zip(positions, sentence, strict=False):
            allowed.add(word)
    arcs = tuple(Arc(START + n, n + 1, word) for n, allowed in enumerate(positions) for word in sorted(allowed))
    return GrammarGraph(longest + 1, arcs, dict.fromkeys(sorted(map(len, sentences)), "sentence"))
