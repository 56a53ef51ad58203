"""The step `second_pass_phrases`: the weights of a phrase's confidence where its words have had the second pass."""

import pickle
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from fit.config import PhraseTraining
from fit.phrases.collect import DecodedTrial, decode
from fit.phrases.simulate import PhraseSession
from fit.phrases.train import UNFITTED, calibration, fit_folds
from fit.second_pass.model import require_model, second_pass_of
from fit.step import Job
from fit.verifier.session import enroll
from recognizer.config import load_config


def run(job: Job, config: PhraseTraining) -> None:
    require_model()
    with Pool() as pool:
        decoded = pool.map(_decode_file, sorted(job.inputs["phrase_sessions"].glob("*.pickle")), 4)
    models = fit_folds(decoded, config, job.output / "second_pass_phrases.json")
    report = "\n".join(calibration(decoded, models)) + "\n"
    (job.output / "report.txt").write_text(report, "utf-8")
    print(report)


def _decode_file(path: Path) -> tuple[PhraseSession, list[DecodedTrial]]:
    """The session comes back without its audio, and with no trials if it has too few words for a second pass."""
    session: PhraseSession = pickle.loads(path.read_bytes())
    model = enroll(session.takes, session.rate)
    second_pass = second_pass_of(model, session.takes, session.rate)
    trials = decode(session, model, load_config().recognition, UNFITTED, second_pass) if second_pass else []
    return session._replace(takes=[], samples=np.zeros(0)), trials
