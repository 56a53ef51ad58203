"""The step `second_pass_distances`: the verifier's words, with their labels and the second pass's distances."""

import dataclasses
import functools
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.config import SecondPassSessions
from fit.folds import fold_of, load_fold_verifiers
from fit.second_pass.model import require_model, second_pass_of
from fit.step import Job
from fit.verifier.collect import label_hypotheses, random_grammar
from fit.verifier.session import Reference, Session, enroll, play
from recognizer.config import load_config
from recognizer.decoding.decoder import Decoder
from recognizer.engine import decoder_resources
from recognizer.frontend.filterbank import frames_in
from recognizer.search.hypothesis import WordEvidence, WordHypothesis
from recognizer.second_pass.audio_history import AudioHistory
from recognizer.second_pass.rescorer import SecondPassRescorer
from recognizer.verification.confidence import ConfidenceModel


class RescoredWord(NamedTuple):
    """What both passes made of one proposed word, and the truth about it."""

    speaker: str
    group: str
    """The condition of a lone word, or else the style of speech, by which the report groups its figures."""
    kind: str
    """It is `correct`, or else says what was there: `enrolled` speech, an `unenrolled` word, or an `impostor`."""
    label: int
    true_rival: int | None
    """The competitor that would have been correct in its place."""
    evidence: WordEvidence
    log_distances: dict[int, float]
    """Empty if the second pass was not asked."""


def run(job: Job, config: SecondPassSessions) -> None:
    require_model()
    paths = sorted(job.inputs["sessions"].glob("*.pickle"))[:: config.one_in]
    with Pool() as pool:
        sessions = pool.map(functools.partial(_rescore_file, load_fold_verifiers(job)), paths, 8)
    (job.output / "words.pickle").write_bytes(pickle.dumps([one for session in sessions for one in session]))


def load_rescored(job: Job) -> list[RescoredWord]:
    """Read the result, for a job that needs this step."""
    return pickle.loads((job.inputs["second_pass_distances"] / "words.pickle").read_bytes())


def _rescore_file(verifiers: Sequence[ConfidenceModel], path: Path) -> list[RescoredWord]:
    """Decode with the first pass alone, and then rescore each word with the audio that had come when it was decided."""
    session: Session = pickle.loads(path.read_bytes())
    if session.reference.style == "synthetic":
        return []
    model, reference, samples = enroll(session.takes, session.take_rate), session.reference, play(session.samples)
    if not (second_pass := second_pass_of(model, session.takes, session.take_rate)):
        return []
    config = dataclasses.replace(load_config().recognition, spot=session.spotted)
    grammar = None if session.spotted else random_grammar(np.random.default_rng(int(path.stem)), reference, model.words)
    verifier = verifiers[fold_of(reference.speakers[0])]
    decoder = Decoder(decoder_resources([model], [grammar], config, verifier), session.rate)
    results = [(one, one.evidence) for one in decoder.feed(samples) + decoder.finish() if one.evidence]
    words = [
        WordHypothesis(max(one.label, one.nearest), frames_in(one.start), frames_in(one.end)) for one, _ in results
    ]
    audio = AudioHistory(session.rate, lookahead=0)
    audio.append(samples)
    rescorer, rescored = SecondPassRescorer(second_pass, audio), []
    group = reference.condition if reference.style in ("lone", "long") else reference.style
    for number, (segment, correct) in enumerate(label_hypotheses(words, model.words, reference.segments)):
        (result, evidence), word = results[number], words[number]
        kind, true_rival = "correct" if correct else "impostor", None
        if segment >= 0 and not correct:
            kind = "enrolled" if set(reference.segments[segment].words) <= set(model.words) else "unenrolled"
            rivals = (one for one in evidence.competitors if _is_correct(one, number, words, model.words, reference))
            true_rival = next(rivals, None)
        distances = rescorer.rescore(word, evidence, frames_in(result.emitted))
        rescored.append(RescoredWord(reference.speakers[0], group, kind, word.label, true_rival, evidence, distances))
    return rescored


def _is_correct(
    label: int, number: int, words: Sequence[WordHypothesis], vocabulary: Sequence[str], reference: Reference
) -> bool:
    """Whether the hypothesis `number` would be correct under another label."""
    changed = [*words[:number], words[number]._replace(label=label), *words[number + 1 :]]
    return label_hypotheses(changed, vocabulary, reference.segments)[number].correct
