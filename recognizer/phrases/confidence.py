"""The probability that a whole phrase is right.

It is a product of logistic regressions, known as a noisy AND: one for each word, that the word is right; one for the
phrase, that no word was lost; and one that the best rival reading is not the true one. All are fitted together on
whole phrases, so that the product is calibrated.
"""

import functools
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

from recognizer.phrases.segments import Segment, softplus
from recognizer.resources import MODELS

PHRASE_WEIGHTS = MODELS / "phrases.json"
SECOND_PASS_PHRASE_WEIGHTS = MODELS / "second_pass_phrases.json"
_SILENT, _UNRIVALLED = -6.0, 8.0
"""The bounds of `uncovered_level` and of `margin`."""


class WordFactor(NamedTuple):
    """The inputs of one word's regression. All are clipped, so that none can outweigh the rest."""

    bias: float
    logit: float
    """The verifier's log odds that the word is correct."""
    isolated_logit: float
    """The same without regard to its context."""
    log_competitor_ratio: float
    """The logarithm of the DTW distance to the nearest other word that could stand there, over the word's own."""
    alone: float
    """1 if it is the phrase's only word, so that nothing else vouches for it."""


class PhraseFactor(NamedTuple):
    """The inputs of the phrase's regression."""

    bias: float
    uncovered_level: float
    """The log power of the loudest speech that the search took for a pause, less that of the typical word."""
    open_length: float
    """1 if it begins or ends with a string that could have been longer, from which a word can be lost unnoticed."""


class RivalFactor(NamedTuple):
    """The input of the rival's regression. It has no bias, since of two readings that tie neither is the likelier."""

    margin: float
    """How much more the best legal reading with another meaning costs, in nats."""


class PhraseFeatures(NamedTuple):
    """The inputs of all the regressions of one phrase."""

    words: list[WordFactor]
    phrase: PhraseFactor
    rival: RivalFactor

    def at_best(self) -> "PhraseFeatures":
        """Those of the same phrase with no doubtful word, no uncovered speech and no rival."""
        return PhraseFeatures([], self.phrase._replace(uncovered_level=_SILENT), RivalFactor(_UNRIVALLED))


PhraseScorer = Callable[[Sequence[Segment], PhraseFeatures], float]
"""Gives a phrase's confidence, from its words and its features. The fitting scripts pass one that records them."""


def phrase_features(
    words: Sequence[Segment], margin: float, uncovered_level: float, open_length: bool
) -> PhraseFeatures:
    """Measure a phrase of at least one word. `margin` is in nats, and `uncovered_level` is a log power."""
    evidence = [word.result.evidence for word in words if word.result.evidence]
    typical_level = sorted(word.speech.level for word in words)[len(words) // 2]
    factors = [
        WordFactor(
            bias=1.0,
            logit=_clipped(one.logit, -8, 8),
            isolated_logit=_clipped(one.isolated_logit, -8, 8),
            log_competitor_ratio=min([0.5, *one.competitors.values()]),
            alone=float(len(words) == 1),
        )
        for one in evidence
    ]
    phrase = PhraseFactor(1.0, _clipped(uncovered_level - typical_level, _SILENT, 0), float(open_length))
    return PhraseFeatures(factors, phrase, RivalFactor(_clipped(margin, 0, _UNRIVALLED)))


@dataclass(frozen=True)
class PhraseConfidence:
    """A `PhraseScorer`, as the weights of the regressions."""

    word: WordFactor
    phrase: PhraseFactor
    rival: RivalFactor

    def __call__(self, words: Sequence[Segment], features: PhraseFeatures) -> float:
        logits = [sum(map(mul, self.word, one)) for one in features.words]
        logits += [sum(map(mul, self.phrase, features.phrase)), self.rival.margin * features.rival.margin]
        return math.exp(-sum(softplus(-logit) for logit in logits))


@functools.cache
def load_phrase_confidence(second_pass: bool = False) -> PhraseConfidence:
    """The shipped weights. A second pass changes what the words' evidence is worth, and so has a set of its own."""
    weights = json.loads((SECOND_PASS_PHRASE_WEIGHTS if second_pass else PHRASE_WEIGHTS).read_bytes())
    return PhraseConfidence(
        WordFactor(**weights["word"]), PhraseFactor(**weights["phrase"]), RivalFactor(**weights["rival"])
    )


def _clipped(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value
