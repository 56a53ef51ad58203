"""The step `second_pass`: the weights that join the two passes, and how they do on speakers that they have not seen.

Right and wrong words count alike, so the probabilities are calibrated. A false word's cost moves only the threshold.
"""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from fit.config import SecondPassTraining
from fit.second_pass.collect import Opinion, load_opinions
from fit.step import FitError, Job
from recognizer.second_pass.fusion import Fusion, RivalInputs, WordInputs

_FALSE_ACCEPTANCES = (1, 2, 5, 10, 15, 20)
"""The points of the reported curve, in percent of the hypotheses in unenrolled words."""
_BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def run(job: Job, config: SecondPassTraining) -> None:
    opinions = load_opinions(job)
    fusion = fit(opinions, config)
    weights = fusion._asdict() | {"word": fusion.word._asdict(), "rival": fusion.rival._asdict()}
    (job.output / "second_pass.json").write_text(json.dumps(weights, indent=2) + "\n", "utf-8")
    folds = [zlib.crc32(b"fold " + one.speaker.encode()) % config.folds for one in opinions]
    without = {
        fold: fit([one for n, one in zip(folds, opinions, strict=True) if n != fold], config) for fold in set(folds)
    }
    report = "\n".join(_report(opinions, [without[fold] for fold in folds])) + "\n"
    (job.output / "report.txt").write_text(report, "utf-8")
    print(report)


def fit(opinions: Sequence[Opinion], config: SecondPassTraining) -> Fusion:
    """Fit both regressions on the words that the second pass was asked about, and then place the threshold."""
    asked = [one for one in opinions if one.log_distances]
    if not any(list(_pairs(one)) for one in asked):
        raise FitError("the sessions hold no doubtful word with a rival to fit the second pass on; simulate more")
    inputs = np.array([WordInputs.of(one.label, one.evidence.logit, one.log_distances) for one in asked])
    kinds, counts = np.array([one.kind for one in asked]), Counter(one.speaker for one in asked)
    shares = np.array([min(1, config.words_per_speaker / counts[one.speaker]) for one in asked])
    word = _regress(inputs, kinds == "correct", shares, config.decay)
    owners, rows = zip(*((number, pair) for number, one in enumerate(asked) for pair in _pairs(one)), strict=True)
    pairs, truths, pair_shares = np.array(rows), np.ones(len(rows)), shares[list(owners)]
    both, first_alone = (_regress(columns, truths, pair_shares, config.decay) for columns in (pairs, pairs[:, :1]))
    rival = both / first_alone
    first_logits, refused = np.array([one.evidence.logit for one in asked]), []
    for false in (kinds == "unenrolled", kinds == "impostor"):
        allowed = int(config.false_share * (first_logits[false] >= 0).sum())
        refused += np.sort(inputs[false] @ word)[::-1][allowed:].tolist()
    shift = max(refused, default=0.0)
    return Fusion(WordInputs(*word.round(3).tolist()), RivalInputs(*rival.round(3).tolist()), round(float(shift), 3))


def _pairs(opinion: Opinion) -> Iterator[np.ndarray]:
    """For the proposed word and each competitor, if one of the two is right: the wrong one's ratios to the right."""
    distances = opinion.log_distances
    for other, ratio in opinion.evidence.competitors.items():
        if other in distances and (opinion.kind == "correct" or other == opinion.true_rival):
            sign = -1 if other == opinion.true_rival else 1
            yield sign * np.array(RivalInputs(ratio, distances[other] - distances[opinion.label]))


def _regress(inputs: np.ndarray, truths: np.ndarray, shares: np.ndarray, decay: float) -> np.ndarray:
    """Logistic regression of rows that count by their `shares`. The prior is `decay` times the squared weights."""
    penalty = decay * inputs.var(axis=0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = inputs @ weights
        total = shares @ (np.logaddexp(0, logits) - truths * logits) + penalty @ weights**2
        return total, shares * (expit(logits) - truths) @ inputs + 2 * penalty * weights

    return minimize(loss, np.zeros(inputs.shape[1]), jac=True, method="L-BFGS-B").x


def _report(opinions: Sequence[Opinion], fusions: Sequence[Fusion]) -> Iterator[str]:
    """Each figure is given without and then with the second pass. A word that was not proposed is in none of them."""
    revised = [
        fusion.revise(one.label, one.evidence, one.log_distances) if one.log_distances else one.evidence
        for one, fusion in zip(opinions, fusions, strict=True)
    ]
    kinds, groups = np.array([(one.kind, one.group) for one in opinions]).T
    asked, correct = np.array([bool(one.log_distances) for one in opinions]), kinds == "correct"
    logits = np.array([one.logit for one in revised])
    passes = np.array([[one.evidence.logit for one in opinions], logits - asked * [f.threshold_shift for f in fusions]])

    yield f"{len({one.speaker for one in opinions})} speakers; asked about {asked[correct].mean():.0%} of correct words"
    yield f"\n{'':18}{'correct: missed':>22}{'unenrolled: let in':>22}{'impostor: let in':>22}"
    for group in [*sorted(set(groups)), "all"]:
        cells = []
        for kind in ("correct", "unenrolled", "impostor"):
            own = (kinds == kind) & ((groups == group) | (group == "all"))
            before, after = ((passes[:, own] >= 0) != (kind == "correct")).sum(axis=1)
            cells.append(f"{own.sum():10}:{before:5}{after:6}")
        yield f"{group:18}{''.join(cells)}"

    yield "\nunenrolled let in, %   missed, %"
    for percent in _FALSE_ACCEPTANCES if "unenrolled" in kinds else ():
        thresholds = np.percentile(passes[:, kinds == "unenrolled"], 100 - percent, axis=1, keepdims=True)
        before, after = 100 * (passes[:, correct] < thresholds).mean(axis=1)
        yield f"{percent:20}{before:6.1f}{after:6.1f}"

    changed = [
        (one, min(new.competitors, key=new.competitors.__getitem__))
        for one, new in zip(opinions, revised, strict=True)
        if one.log_distances and min(new.competitors.values(), default=0) < 0
    ]
    mended, broken = sum(one.true_rival == to for one, to in changed), sum(one.kind == "correct" for one, _ in changed)
    yield f"\nchoosing a rival mended {mended} words and broke {broken}"

    yield "\nconfidence      words   mean  right"
    confidences = expit(logits)
    bands = np.digitize(confidences, _BANDS[1:-1])
    for band in np.unique(bands[asked]):
        own, span = asked & (bands == band), f"{_BANDS[band]:.2f} to {_BANDS[band + 1]:.2f}"
        yield f"{span}{own.sum():9}{confidences[own].mean():7.3f}{correct[own].mean():7.3f}"
