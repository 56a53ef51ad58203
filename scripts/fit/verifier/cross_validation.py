"""The step `verifier_folds`: a verifier for each fold of speakers, and the calibration that they share.

A network is too sure of itself on voices that it has not heard. So its logit is given the slope and offset that fit
best on the speakers who were set aside, which is Platt scaling.
"""

import functools
import json
import pickle
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from fit.config import VerifierTraining
from fit.folds import FOLD_VERIFIERS, FOLDS, fold_of
from fit.regression import logistic_regression
from fit.step import Job
from fit.verifier.collect import load_decoded
from fit.verifier.networks import context_inputs, fit_confidence
from recognizer.confidence.model import ConfidenceMLP, ConfidenceModel


class Calibration(NamedTuple):
    """The calibrated logit is `slope * logit + offset`."""

    slope: float
    offset: float

    def apply(self, model: ConfidenceModel) -> ConfidenceModel:
        """Fold it into the context network. The offset becomes the weight of a unit that is always 1."""
        w1, b1, floor, w2 = model.context
        parts = np.pad(w1, ((0, 0), (0, 1))), [*b1, 1], [*floor, 0], [*self.slope * w2, self.offset]
        return model._replace(context=ConfidenceMLP(*(np.array(part, np.float32) for part in parts)))


def run(job: Job, config: VerifierTraining) -> None:
    with Pool() as pool:
        models, logits, labels = zip(*pool.map(functools.partial(_fit_fold, job, config), range(FOLDS)), strict=True)
    inputs = np.pad(np.concatenate(logits, dtype=float)[:, None], ((0, 0), (0, 1)), constant_values=1)
    calibration = Calibration(*logistic_regression(inputs, np.concatenate(labels)).round(3).tolist())
    (job.output / "calibration.json").write_text(json.dumps(calibration._asdict()), "utf-8")
    (job.output / FOLD_VERIFIERS).write_bytes(pickle.dumps([calibration.apply(model) for model in models]))
    print(calibration)


def load_calibration(job: Job) -> Calibration:
    """Read the calibration, for a job that needs this step."""
    return Calibration(**json.loads((job.inputs["verifier_folds"] / "calibration.json").read_bytes()))


def _fit_fold(job: Job, config: VerifierTraining, fold: int) -> tuple[ConfidenceModel, np.ndarray, np.ndarray]:
    """Fit a model that has heard the fold's speakers neither as users nor as stand-ins for others.

    Also return its logits for their hypotheses, before and after waiting, and the labels of those.
    """
    sessions = load_decoded(job)
    model = fit_confidence([one for one in sessions if fold not in map(fold_of, one.reference.speakers)], config)
    unheard = [one for one in sessions if fold_of(one.reference.speakers[0]) == fold]
    labels = [hypothesis.label.correct for session in unheard for hypothesis in session.hypotheses]
    return model, model.context.logit(np.concatenate(context_inputs(unheard, model.word))), np.tile(labels, 2)
