"""The step `posterior`: the weights of the decision, and how they do on speakers that they have not seen."""

import functools
import json
import math
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, minimize

from fit.config import PosteriorTraining
from fit.folds import FOLDS, fold_of, load_fold_verifiers
from fit.phrases.collect import DecodedTrial, LabelledDecision, decode, weights_of
from fit.phrases.second_pass import references_of, require_model, with_encoder
from fit.phrases.simulate import PhraseSession
from fit.phrases.trials import NO_COMMAND_KINDS
from fit.regression import calibration_table
from fit.report import report
from fit.step import Job, atomic_write
from fit.verifier.session import enroll
from recognizer.confidence.model import ConfidenceModel
from recognizer.decoding.gaps import Gap
from recognizer.decoding.posterior import NO_COMMAND, SLIP, PathFeatures, Weights
from recognizer.decoding.word_evidence import WordFeatures

DecodedSession = tuple[PhraseSession, list[DecodedTrial]]
"""A session without its audio, and what the product made of its trials."""
Passes = tuple[Weights, Weights]
INITIAL = Weights(
    path=PathFeatures(distance=-0.3),
    kept=WordFeatures(0, positive_logit=0.5, negative_logit=-0.3, seconds=1, faintness=-0.7, broken_off=-8),
    dropped=WordFeatures(-3, seconds=2),
    harmless=Gap(0, onsets=-0.5),
    no_slip=WordFeatures(0, positive_logit=1, negative_logit=-0.5),
    no_talk=WordFeatures(0, positive_logit=1, negative_logit=-0.5),
    gap=Gap(-2, speech=0.5, word=1.5, sound=1),
)
"""The weights with which the first round decodes, and the mean of their prior."""
_FOR_A_WORD = WordFeatures(*[-1] * len(WordFeatures._fields))._replace(
    bias=0, isolated_logit=1, positive_logit=1, logit_seconds=1, seconds=0, brevity=math.nan, drawn_out=0
)
_AT_ANY_LENGTH = _FOR_A_WORD._replace(seconds=math.nan, drawn_out=math.nan)  # or it learns which words go unenrolled
_SIGNS = Weights(
    path=PathFeatures(-1),
    kept=_FOR_A_WORD,
    dropped=WordFeatures(*(-sign for sign in _FOR_A_WORD)),
    harmless=Gap(math.nan, -1, -1, -1, -1, -1),
    no_slip=_AT_ANY_LENGTH._replace(brevity=1),
    no_talk=_AT_ANY_LENGTH,
    gap=Gap(0, 1, 1, 1, 1, 1),
)
"""The sign of each weight, so that worse evidence never helps. At 0 it may have either, and at NaN it stays zero."""
_LEAST_FOR_A_WHOLE_WORD = 1.5
"""The least weight of `Gap.word`. The manual promises that a clear word beside a value refuses the phrase."""
_HABITUAL = ("unenrolled", "false start", "other voice", "gust", "cut")
"""Rare over all, but not for someone who lacks a word, stammers, or works in a crowd or a wind. Each gets `SLIP`."""
_MISLABELLED = 0.01
"""The share of decisions whose truth is taken to be wrong, as when a recording does not hold its word."""
_BANDS = (0, 0.2, 0.5, 0.7, 0.833, 0.9, 0.98, 1)


def run(job: Job, config: PosteriorTraining) -> None:
    """Which parses the decoder weighs, and when, depends a little on the weights. So each round decodes again."""
    require_model()
    paths, verifiers = sorted(job.inputs["phrase_sessions"].glob("*.pickle")), load_fold_verifiers(job)
    folds = [(INITIAL, INITIAL)] * FOLDS
    with Pool() as pool:
        for share in config.rounds:
            some = paths[: round(share * len(paths))]
            decoded = pool.map(functools.partial(_decode_file, job.output, verifiers, folds), some, 4)
            *folds, whole = pool.map(functools.partial(fit_passes, decoded, config), [*range(FOLDS), None])
        unseen = pool.map(functools.partial(_decode_file, job.output, verifiers, folds), paths, 4)
    save(whole, job.output / "posterior.json")
    report(job, describe(unseen))


def save(passes: Passes, path: Path) -> None:
    """Write the weights as the product reads them."""
    named = {
        name: {part: own._asdict() for part, own in weights._asdict().items()}
        for name, weights in zip(("first", "second"), passes, strict=True)
    }
    path.write_text(json.dumps(named, indent=2) + "\n", "utf-8")


def fit_passes(decoded: Sequence[Sequence[DecodedSession]], config: PosteriorTraining, without: int | None) -> Passes:
    """Fit each pass to the decisions that it made, leaving out one fold of speakers."""

    def fit_pass(number: int) -> Weights:
        trials = [trial for runs in decoded if fold_of(runs[number][0].speaker) != without for trial in runs[number][1]]
        pairs = zip(trials, importance(trials), strict=True)
        own = [(one, share) for trial, share in pairs for one in trial.decisions if one.second_pass == number]
        return fit([one for one, _ in own], np.array([share for _, share in own]), config.decay)

    return fit_pass(0), fit_pass(1)


def importance(trials: Sequence[DecodedTrial]) -> np.ndarray:
    """A weight for each trial, under which slips and what is no command are as common as the product's priors say."""
    kinds = np.array([trial.reference.kind for trial in trials])
    is_slip = ~np.isin(kinds, ("plain", *NO_COMMAND_KINDS))
    groups = [(np.isin(kinds, NO_COMMAND_KINDS), NO_COMMAND), (is_slip, SLIP), *((kinds == k, SLIP) for k in _HABITUAL)]
    weights = np.ones(len(trials))
    for members, prior in groups:
        weights[members] = prior * np.sum(kinds == "plain") / max(1, members.sum())
    return weights


def fit(decisions: Sequence[LabelledDecision], shares: np.ndarray, decay: float) -> Weights:
    """Maximise the posterior of the true outcomes. The prior is `decay` times the squared change from `INITIAL`."""
    inputs, priors, correct = (np.concatenate([one[n] for one in decisions]) for n in range(3))
    counts = [len(one.priors) for one in decisions]
    firsts, initial = np.cumsum(counts) - counts, np.concatenate(INITIAL)
    inputs = inputs - inputs[firsts].repeat(counts, axis=0).astype(float)  # only differences within a decision count
    scales = inputs.std(axis=0) + 1e-3  # L-BFGS stalls far from the optimum unless the inputs are of one size
    penalty = decay * np.clip(scales**2, 0.05, 1)  # a feature that is rarely set is held back too

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        scores, change = inputs @ (scaled / scales) + priors, scaled / scales - initial
        posteriors = np.exp(scores - np.maximum.reduceat(scores, firsts).repeat(counts))
        posteriors /= np.add.reduceat(posteriors, firsts).repeat(counts)
        true = np.add.reduceat(posteriors * correct, firsts)
        slopes = posteriors * (true.repeat(counts) - correct) * (shares / (true + _MISLABELLED)).repeat(counts)
        gradient = slopes @ inputs + 2 * penalty * change
        return penalty @ change**2 - shares @ np.log(true + _MISLABELLED), gradient / scales

    signs = np.concatenate(_SIGNS)
    least, most = np.where(signs <= 0, -np.inf, 0), np.where(signs >= 0, np.inf, 0)
    least[Gap._fields.index("word") - len(Gap._fields)] = _LEAST_FOR_A_WHOLE_WORD
    bounds = Bounds(least * scales, most * scales)
    best = minimize(
        loss, initial * scales, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxcor": 50, "ftol": 1e-8}
    )
    fitted = weights_of((best.x / scales).round(3))
    return Weights.of([list(map(float, part)) for part in fitted])


def _decode_file(
    cache: Path, verifiers: Sequence[ConfidenceModel], folds: Sequence[Passes], path: Path
) -> list[DecodedSession]:
    """Decode without the second pass and with it, by the verifier and the weights of the speaker's fold."""
    session: PhraseSession = pickle.loads(path.read_bytes())
    if not (cached := cache / path.name).exists():
        model = enroll(session.takes, session.rate)
        with atomic_write(cached) as file:
            pickle.dump((model, references_of(model, session.takes, session.rate)), file)
    model, references = pickle.loads(cached.read_bytes())
    fold, light = fold_of(session.speaker), session._replace(takes=[], samples=np.zeros(0))
    return [
        (light, decode(session, model, verifiers[fold], folds[fold], one)) for one in (None, with_encoder(references))
    ]


def describe(decoded: Sequence[Sequence[DecodedSession]]) -> Iterator[str]:
    """The lines of the report: the outcomes of each kind of trial, and the calibration at the product's priors."""
    groups: dict[str, list[Counter[str]]] = defaultdict(lambda: [Counter(), Counter()])
    for runs in decoded:
        for number, (session, trials) in enumerate(runs):
            condition = session.condition if session.condition in ("clean", "noise", "reverb") else "other"
            for trial in trials:
                kind = trial.reference.kind
                for name in (
                    (f"{session.style}, {condition}", "all commands") if kind == "plain" else (f"slip: {kind}",)
                ):
                    groups[name][number][trial.outcome] += 1
    yield f"{'':30}first pass only        with the second"
    yield f"{'':22}trials" + "  right refused  wrong " * 2
    for name, both in sorted(groups.items()):
        figures = (100 * own[outcome] / own.total() for own in both for outcome in ("right", "refused", "wrong"))
        yield f"{name:22}{both[0].total():6}" + ("{:7.1f}{:8.1f}{:7.1f} " * 2).format(*figures)
    for number, name in enumerate(("first pass only", "with the second")):
        trials = [trial for runs in decoded for trial in runs[number][1]]
        pairs = zip(trials, importance(trials), strict=True)
        rows = [(one.confidence, one.is_right, share) for trial, share in pairs for one in trial.decisions]
        confidences, truths, shares = np.array(rows).T
        yield from ("", name, *calibration_table(confidences, truths, _BANDS, shares))
