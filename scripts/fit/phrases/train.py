"""The step `phrases`: the weights of a phrase's confidence, and how they do on speakers that they have not seen."""

import functools
import json
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from fit.config import PhraseTraining
from fit.folds import FOLDS, fold_of, load_fold_verifiers
from fit.phrases.collect import DecodedTrial, LabelledPhrase, decode
from fit.phrases.simulate import PhraseSession
from fit.regression import calibration_table
from fit.report import report
from fit.step import Job
from fit.verifier.session import enroll
from recognizer.config import load_config
from recognizer.phrases.confidence import PhraseConfidence, PhraseFactor, RivalFactor, WordFactor
from recognizer.verification.confidence import ConfidenceModel

DecodedPhrases = tuple[PhraseSession, list[DecodedTrial]]
"""A session without its audio, and what the product made of its trials."""
UNFITTED = PhraseConfidence(WordFactor(3, 1, 0, 0, 0), PhraseFactor(3, 0, 0), RivalFactor(1))
"""It decides which phrases are accepted while the features are collected, which bears a little on their neighbours."""
_BANDS = (0, 0.2, 0.5, 0.8, 0.9, 0.95, 0.99, 1)


def run(job: Job, config: PhraseTraining) -> None:
    paths, verifiers = sorted(job.inputs["phrase_sessions"].glob("*.pickle")), load_fold_verifiers(job)
    with Pool() as pool:
        decoded = pool.map(functools.partial(_decode_file, verifiers, [UNFITTED] * FOLDS), paths, 16)
        models = fit_folds(decoded, config, job.output / "phrases.json")
        unseen = pool.map(functools.partial(_decode_file, verifiers, models), paths, 16)
    report(job, [*_outcomes(unseen), "", *calibration(unseen, models)])


def fit_folds(decoded: Sequence[DecodedPhrases], config: PhraseTraining, path: Path) -> list[PhraseConfidence]:
    """Write the weights that all the sessions give to `path`, and return for each fold those fitted without it."""

    def fit_without(fold: int | None) -> PhraseConfidence:
        kept = (trial for session, trials in decoded if fold_of(session.speaker) != fold for trial in trials)
        return fit([phrase for trial in kept for phrase in trial.phrases], config.decay)

    weights = {name: factor._asdict() for name, factor in vars(fit_without(None)).items()}
    path.write_text(json.dumps(weights, indent=2) + "\n", "utf-8")
    return [fit_without(fold) for fold in range(FOLDS)]


def fit(phrases: Sequence[LabelledPhrase], decay: float) -> PhraseConfidence:
    """Maximise the likelihood of the phrases' labels, with `decay` times the squared standardised weights as prior."""
    each = np.arange(len(phrases))
    factors = [  # the inputs of each regression, and the phrase that each row belongs to
        (
            np.array([word for one in phrases for word in one.features.words]),
            np.repeat(each, [len(one.features.words) for one in phrases]),
        ),
        (np.array([one.features.phrase for one in phrases]), each),
        (np.array([one.features.rival for one in phrases]), each),
    ]
    correct = np.array([one.correct for one in phrases])
    splits = np.cumsum([inputs.shape[1] for inputs, _ in factors])[:-1]
    penalty = decay * np.concatenate([inputs.var(axis=0) for inputs, _ in factors])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        parts = zip(factors, np.split(weights, splits), strict=True)
        scored = [(inputs, owners, inputs @ own) for (inputs, owners), own in parts]
        costs = np.sum([np.bincount(owners, np.logaddexp(0, -logits)) for _, owners, logits in scored], axis=0)
        wrong = -np.expm1(-costs) + 1e-12
        slopes = np.where(correct, 1, 1 - 1 / wrong)
        gradient = np.concatenate([(slopes[owners] * expit(-logits)) @ inputs for inputs, owners, logits in scored])
        return np.where(correct, costs, -np.log(wrong)).sum() + penalty @ weights**2, 2 * penalty * weights - gradient

    fitted = minimize(loss, [*UNFITTED.word, *UNFITTED.phrase, *UNFITTED.rival], jac=True, method="L-BFGS-B").x
    word, phrase, rival = (part.tolist() for part in np.split(fitted.round(3), splits))
    return PhraseConfidence(WordFactor(*word), PhraseFactor(*phrase), RivalFactor(*rival))


def _decode_file(
    verifiers: Sequence[ConfidenceModel], scorers: Sequence[PhraseConfidence], path: Path
) -> DecodedPhrases:
    """Decode with the verifier and the scorer of the speaker's fold."""
    session: PhraseSession = pickle.loads(path.read_bytes())
    model, fold = enroll(session.takes, session.rate), fold_of(session.speaker)
    trials = decode(session, model, load_config().recognition, verifiers[fold], scorers[fold])
    return session._replace(takes=[], samples=np.zeros(0)), trials


def _outcomes(decoded: Sequence[DecodedPhrases]) -> Iterator[str]:
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for session, trials in decoded:
        condition = "clean" if session.condition == "clean" else "degraded"
        for trial in trials:
            kind = trial.reference.kind
            groups[f"{session.style}, {condition}" if kind == "plain" else f"slip: {kind}"][trial.outcome] += 1
    yield f"{'':24}trials  right  refused  wrong"
    for name, counts in sorted(groups.items()):
        right, refused, wrong = (100 * counts[outcome] / counts.total() for outcome in ("right", "refused", "wrong"))
        yield f"{name:24}{counts.total():6}{right:7.1f}{refused:9.1f}{wrong:7.1f}"


def calibration(decoded: Sequence[DecodedPhrases], models: Sequence[PhraseConfidence]) -> Iterator[str]:
    """A table of how often phrases of each confidence are right, each scored by the model of its speaker's fold."""
    sessions = ((trials, models[fold_of(session.speaker)]) for session, trials in decoded)
    rows = [(model((), one.features), one.correct) for trials, model in sessions for t in trials for one in t.phrases]
    confidences, correct = np.array(rows).T
    return calibration_table(confidences, correct, _BANDS)
