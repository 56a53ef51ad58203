"""The step `hypotheses`: the real decoder's hypotheses in each session, with their confidence features and labels.

Each `DecodedSession` is pickled in a file of its own. An interrupted run decodes the sessions that are missing.
"""

import dataclasses
import functools
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import jiwer
import numpy as np

from fit.step import Job, atomic_write
from fit.verifier.session import Reference, ReferenceSegment, Session, enroll, play
from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decoder
from recognizer.engine import decoder_resources
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.search.hypothesis import WordHypothesis
from recognizer.syntax.graph import START, Arc, GrammarGraph
from recognizer.verification.confidence import PendingWord
from recognizer.verification.context_features import ScoredWord
from recognizer.verification.verifier import VERIFIER


class Label(NamedTuple):
    """The truth about a hypothesis."""

    segment: int
    """The number of the user's utterance that it lies in, or -1."""
    correct: bool


class LabelledHypothesis(NamedTuple):
    """A word that the decoder proposed, with all that the confidence model is given about it."""

    scored: ScoredWord
    """Its span and level. The logit is not known yet."""
    features: np.ndarray
    """In the order of `WORD_INPUTS`."""
    early_context: np.ndarray
    """Its `CONTEXT_FEATURES` when it was proposed."""
    late_context: np.ndarray
    """The same after the verifier had waited for right context."""
    followed: bool
    """Whether the next hypothesis had come by then."""
    reported: bool
    """False for a word that is not one of those being spotted."""
    label: Label


class DecodedSession(NamedTuple):
    """The hypotheses of one session, in order."""

    reference: Reference
    vocabulary: frozenset[str]
    """The words that would be reported."""
    hypotheses: list[LabelledHypothesis]


class _FeatureRecorder:
    """A `ConfidenceModel` that is in doubt about every word, so that it is asked twice: at once, and after waiting."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self.calls: list[tuple[PendingWord, np.ndarray, bool]] = []

    def word_logit(self, features: np.ndarray) -> float:
        return 0.0

    def context_logit(self, word: PendingWord, context: np.ndarray, following: ScoredWord | None) -> float:
        self.calls.append((word, context.copy(), following is not None))
        return self._threshold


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
    """Enroll a session's takes and decode its stream, with no confidence model to reject anything."""
    model = enroll(session.takes, session.take_rate)
    config = dataclasses.replace(config, spot=session.spotted, rapid_match="off", alternatives=0)
    grammar = None if session.spotted else random_grammar(random, session.reference, model.words)
    recorder = _FeatureRecorder(VERIFIER.threshold(config.sensitivity))
    decoder = Decoder(decoder_resources([model], [grammar], config, confidence=recorder), session.rate)
    decoder.feed(play(session.samples))
    decoder.finish()

    early, late = recorder.calls[::2], recorder.calls[1::2]
    labels = label_hypotheses([word.hypothesis for word, _, _ in early], model.words, session.reference.segments)
    vocabulary = frozenset(session.spotted or model.words)
    hypotheses = []
    for (word, early_context, _), (again, late_context, followed), label in zip(early, late, labels, strict=True):
        assert again is word, "the verifier no longer asks exactly twice about a doubtful word"
        reported = model.words[word.hypothesis.label] in vocabulary
        hypotheses.append(
            LabelledHypothesis(word.scored, word.features, early_context, late_context, followed, reported, label)
        )
    return DecodedSession(session.reference, vocabulary, hypotheses)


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
