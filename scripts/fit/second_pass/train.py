"""The step `second_pass`: the weights that join the two passes, and how they do on speakers that they have not seen.

Right and wrong words count alike, so the probabilities are calibrated. A false word's cost moves only the threshold.
"""

import itertools
import json
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit

from fit.config import SecondPassTraining
from fit.folds import FOLDS, fold_of
from fit.regression import calibration_table, logistic_regression
from fit.report import report
from fit.second_pass.collect import RescoredWord, load_rescored
from fit.step import FitError, Job
from recognizer.second_pass.fusion import Fusion, RivalInputs, WordInputs

_FALSE_ACCEPTANCES = (1, 2, 5, 10, 15, 20)
"""The points of the reported curve, in percent of the hypotheses in unenrolled words."""
_BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def run(job: Job, config: SecondPassTraining) -> None:
    words = load_rescored(job)
    fusion = fit(words, config)
    weights = fusion._asdict() | {"word": fusion.word._asdict(), "rival": fusion.rival._asdict()}
    (job.output / "second_pass.json").write_text(json.dumps(weights, indent=2) + "\n", "utf-8")
    without = [fit([one for one in words if fold_of(one.speaker) != fold], config) for fold in range(FOLDS)]
    report(job, _tables(words, [without[fold_of(one.speaker)] for one in words]))


def fit(words: Sequence[RescoredWord], config: SecondPassTraining) -> Fusion:
    """Fit both regressions on the words that the second pass was asked about, and then place the threshold."""
    asked = [one for one in words if one.log_distances]
    if not any(list(_pairs(one)) for one in asked):
        raise FitError("the sessions hold no doubtful word with a rival to fit the second pass on; simulate more")
    inputs = np.array([WordInputs.of(one.label, one.evidence, one.log_distances) for one in asked])
    kinds = np.array([one.kind for one in asked])
    word = logistic_regression(inputs, kinds == "correct", config.decay)
    pairs = np.array([pair for one in asked for pair in _pairs(one)])
    both, first_alone = (logistic_regression(own, np.ones(len(own)), config.decay) for own in (pairs, pairs[:, :1]))
    rival = both / first_alone
    false = np.isin(kinds, ("unenrolled", "impostor"))
    allowed = int(config.false_share * sum(one.evidence.logit >= 0 for one in itertools.compress(asked, false)))
    shift = max(np.sort(inputs[false] @ word)[::-1][allowed:], default=0.0)
    return Fusion(WordInputs(*word.round(3).tolist()), RivalInputs(*rival.round(3).tolist()), round(float(shift), 3))


def _pairs(word: RescoredWord) -> Iterator[np.ndarray]:
    """For the proposed word and each competitor, if one of the two is right: the wrong one's ratios to the right."""
    distances = word.log_distances
    for other, ratio in word.evidence.competitors.items():
        if other in distances and (word.kind == "correct" or other == word.true_rival):
            sign = -1 if other == word.true_rival else 1
            yield sign * np.array(RivalInputs(ratio, distances[other] - distances[word.label]))


def _tables(words: Sequence[RescoredWord], fusions: Sequence[Fusion]) -> Iterator[str]:
    """Each figure is given without and then with the second pass. A word that was not proposed is in none of them."""
    revised = [
        fusion.revise(one.label, one.evidence, one.log_distances) if one.log_distances else one.evidence
        for one, fusion in zip(words, fusions, strict=True)
    ]
    kinds, groups = np.array([(one.kind, one.group) for one in words]).T
    asked, correct = np.array([bool(one.log_distances) for one in words]), kinds == "correct"
    logits = np.array([one.logit for one in revised])
    passes = np.array([[one.evidence.logit for one in words], logits - asked * [f.threshold_shift for f in fusions]])

    yield f"{len({one.speaker for one in words})} speakers; asked about {asked[correct].mean():.0%} of correct words"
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
        for one, new in zip(words, revised, strict=True)
        if one.log_distances and min(new.competitors.values(), default=0) < 0
    ]
    mended, broken = sum(one.true_rival == to for one, to in changed), sum(one.kind == "correct" for one, _ in changed)
    yield f"\nchoosing a rival mended {mended} words and broke {broken}"

    yield ""
    yield from calibration_table(expit(logits[asked]), correct[asked], _BANDS)
