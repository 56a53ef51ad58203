"""The step `second_pass_phrases`: the weights of a phrase's confidence where its words have had the second pass."""

import functools
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from fit.config import PhraseTraining
from fit.folds import fold_of, load_fold_verifiers
from fit.phrases.collect import decode
from fit.phrases.simulate import PhraseSession
from fit.phrases.train import UNFITTED, DecodedPhrases, calibration, fit_folds
from fit.report import report
from fit.second_pass.model import require_model, second_pass_of
from fit.step import Job
from fit.verifier.session import enroll
from recognizer.config import load_config
from recognizer.verification.confidence import ConfidenceModel


def run(job: Job, config: PhraseTraining) -> None:
    require_model()
    paths = sorted(job.inputs["phrase_sessions"].glob("*.pickle"))
    with Pool() as pool:
        decoded = pool.map(functools.partial(_decode_file, load_fold_verifiers(job)), paths, 16)
    report(job, calibration(decoded, fit_folds(decoded, config, job.output / "second_pass_phrases.json")))


def _decode_file(verifiers: Sequence[ConfidenceModel], path: Path) -> DecodedPhrases:
    """A session gives no trials if it has too few words for a second pass."""
    session: PhraseSession = pickle.loads(path.read_bytes())
    model, verifier = enroll(session.takes, session.rate), verifiers[fold_of(session.speaker)]
    second_pass = second_pass_of(model, session.takes, session.rate)
    trials = decode(session, model, load_config().recognition, verifier, UNFITTED, second_pass) if second_pass else []
    return session._replace(takes=[], samples=np.zeros(0)), trials
