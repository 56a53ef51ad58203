"""The step `evaluate_features`: an ablation of the verifier's inputs, printed and kept in `report.txt`.

Each input in turn is replaced by its linear prediction from the others, so that only what it adds to them is lost. The
report gives the rise in cross-entropy, in percent, on the speakers that each fold's verifier has not heard. Two inputs
that say the same both look idle, so drop a few at a time and fit again.
"""

import numpy as np

from fit.folds import fold_of, load_fold_verifiers
from fit.regression import cross_entropy
from fit.report import report
from fit.step import Job
from fit.verifier.collect import load_decoded
from fit.verifier.networks import context_inputs
from recognizer.confidence.context_features import CONTEXT
from recognizer.confidence.model import CONTEXT_INPUTS, WORD_INPUTS, ConfidenceModel

_WORD_LOGIT = CONTEXT_INPUTS.index("word_logit")
_MEASURED = [column for column in range(len(CONTEXT_INPUTS)) if column != _WORD_LOGIT]
_RIDGE = 0.01


def run(job: Job) -> None:
    sessions, whole, ablated = load_decoded(job), 0.0, np.zeros(len(_MEASURED))
    for fold, model in enumerate(load_fold_verifiers(job)):
        unheard = [one for one in sessions if fold_of(one.reference.speakers[0]) == fold]
        labels = np.array([hypothesis.label.correct for session in unheard for hypothesis in session.hypotheses])
        if len(labels):
            _, inputs = context_inputs(unheard, model.word)
            whole += _loss(model, inputs.copy(), labels)
            for number, residuals in enumerate(_residuals(inputs[:, _MEASURED]).T):
                changed = inputs.copy()
                changed[:, _MEASURED[number]] -= residuals
                ablated[number] += _loss(model, changed, labels)
    rises = sorted(zip(100 * (ablated / whole - 1), (CONTEXT_INPUTS[column] for column in _MEASURED), strict=True))
    report(job, (f"{rise:6.2f}  {name}" for rise, name in reversed(rises)))


def _residuals(inputs: np.ndarray) -> np.ndarray:
    """What is left of each column after a ridge regression on all the others."""
    stddev = inputs.std(axis=0) + 1e-3
    standard = (inputs - inputs.mean(axis=0)) / stddev
    precision = np.linalg.inv(standard.T @ standard / len(inputs) + _RIDGE * np.eye(len(stddev)))
    return standard @ precision / np.diag(precision) * stddev


def _loss(model: ConfidenceModel, inputs: np.ndarray, labels: np.ndarray) -> float:
    """Compute the word's own logit again, in place, and then the loss. Its neighbours keep theirs."""
    inputs[:, _WORD_LOGIT] = model.word.logit(inputs[:, : len(WORD_INPUTS)]).clip(-CONTEXT.max_logit, CONTEXT.max_logit)
    return float(cross_entropy(model.context.logit(inputs), labels).sum())
