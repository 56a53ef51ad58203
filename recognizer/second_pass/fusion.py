"""Joining the second pass's distances to the verifier's evidence, by two fitted logistic regressions."""

import functools
import json
from collections.abc import Mapping
from operator import mul
from typing import NamedTuple

from recognizer.resources import MODELS
from recognizer.search.hypothesis import WordEvidence

FUSION_WEIGHTS = MODELS / "second_pass.json"
_CLEAR_LEAD = 0.5
"""A competitor whose `log_competitor_ratio` is greater than this is as good as none."""


class WordInputs(NamedTuple):
    """The inputs of the log odds that a word is correct."""

    bias: float
    logit: float
    """The verifier's own log odds."""
    isolated_logit: float
    """The same without regard to the word's context."""
    log_competitor_ratio: float
    """The logarithm of the first pass's distance to the nearest competitor, over that to the word."""
    log_distance: float
    nearest_rival_log_distance: float
    mean_rival_log_distance: float

    @classmethod
    def of(cls, label: int, evidence: WordEvidence, log_distances: Mapping[int, float]) -> "WordInputs":
        rivals = [distance for other, distance in log_distances.items() if other != label]
        ratio = min([_CLEAR_LEAD, *evidence.competitors.values()])
        first_pass = evidence.logit, evidence.isolated_logit, ratio
        return cls(1.0, *first_pass, log_distances[label], min(rivals), sum(rivals) / len(rivals))


class RivalInputs(NamedTuple):
    """The logarithms of a rival's distance over the word's, in each pass."""

    first_pass: float
    second_pass: float


class Fusion(NamedTuple):
    """The fitted weights."""

    word: WordInputs
    rival: RivalInputs
    """Scaled so that their sum gives the same odds between two words as that ratio would in the first pass alone."""
    threshold_shift: float
    """How far the threshold moves for a revised logit, so that slightly fewer false words get in than without it."""

    def revise(self, label: int, evidence: WordEvidence, log_distances: Mapping[int, float]) -> WordEvidence:
        """The evidence of both passes. A competitor's ratio is negative if it is the likelier word."""
        competitors = dict(evidence.competitors)
        for other in competitors.keys() & log_distances.keys():
            ratios = RivalInputs(competitors[other], log_distances[other] - log_distances[label])
            competitors[other] = sum(map(mul, self.rival, ratios))
        logit = sum(map(mul, self.word, WordInputs.of(label, evidence, log_distances)))
        return evidence._replace(logit=logit, competitors=competitors)


@functools.cache
def load_fusion() -> Fusion:
    """The shipped weights."""
    weights = json.loads(FUSION_WEIGHTS.read_bytes())
    return Fusion(WordInputs(**weights["word"]), RivalInputs(**weights["rival"]), weights["threshold_shift"])
