"""The features by which the posterior weighs a word: the verifier's logits, and how it differs from the other words.

A whole utterance fits badly when it is fluent or the room is noisy, and is right all the same. One word that fits worse
than the rest, or is fainter, is what gives a slip or another voice away.
"""

import bisect
import math
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.gaps import GAPS, break_between
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.search.hypothesis import middle

_USUAL_MISFIT, _USUAL_FAINTNESS, _USUAL_SPEED = 1.0, 1.0, 0.2
"""How much less likely, fainter and faster than the others a person's own words often are, as logarithms."""
_SHORT_WORD = 0.24
_SHRINKAGE = 0.2
"""The weight of a word in the mean that it is compared with, so that unlikely words are no standard."""


class WordFeatures(NamedTuple):
    bias: float = 1.0
    isolated_logit: float = 0.0
    misfit: float = 0.0
    """How much lower that logit is than those of the other words, beyond what is usual."""
    positive_logit: float = 0.0
    negative_logit: float = 0.0
    """The softplus of the verifier's logit, and of minus that."""
    logit_seconds: float = 0.0
    """That logit times the word's seconds, since fluent speech spoils the short words most."""
    seconds: float = 0.0
    brevity: float = 0.0
    """How much shorter it is than a short word, in tenths of a second. Such a scrap fits badly without being a slip."""
    other_voice: float = 0.0
    """How much less its voice is like the profile's than that of the other words is, as a cosine."""
    faintness: float = 0.0
    """How much fainter it is than they are, beyond what is usual, as a log power."""
    faint_and_apart: float = 0.0
    """If it touches no other word, that times its positive logit: a clear word may still be somebody else's."""
    relative_speed: float = 0.0
    drawn_out: float = 0.0
    """How much slower it is than its template. The verifier doubts such a word, but it is no breath or false start."""
    repeated: float = 0.0
    """Up to 1 if the same word follows after a short break, as it does a false start. Fluent repeats have no break."""
    broken_off: float = 0.0
    """That times how much more it is like the mere beginning of a word than the repeat is."""
    whisper_distance: float = 0.0
    whisper_worst: float = 0.0
    relative_whisper_worst: float = 0.0
    relative_whisper_excess: float = 0.0
    """Its `WhisperDistances`, as they are and above those of the other words."""


class Baseline:
    """The words of the best path, with which any word of an utterance is compared. Each counts by its probability."""

    def __init__(self, buffer: FeatureBuffer, found: Sequence[ScoredWord]) -> None:
        self._buffer, self._words = buffer, [word for word in found if word.template >= 0]
        self._ends = [word.end for word in self._words]
        self._weighted = list(map(_weighted, self._words))
        self._totals = [sum(column) for column in zip(*self._weighted, strict=True)] or [0.0] * 7
        self._known: dict[tuple[object, ...], WordFeatures] = {}

    def features(self, words: Sequence[ScoredWord], place: int) -> WordFeatures:
        """Measure one of the words of any path. Paths share most of theirs, and only the neighbours matter."""
        key = words[place - 1] if place else None, words[place], words[place + 1] if place + 1 < len(words) else None
        if key not in self._known:
            self._known[key] = self._measure(*key)
        return self._known[key]

    def _measure(self, previous: ScoredWord | None, word: ScoredWord, then: ScoredWord | None) -> WordFeatures:
        logit, level, voice, speed, worst, excess = self._differences(word)
        seconds, negative = min((word.end - word.start) / FRAME_RATE, 1), math.log1p(math.exp(-word.logit))
        faintness = min(max(-level - _USUAL_FAINTNESS, 0), 4)
        pauses = (b.start - a.end for a, b in ((previous, word), (word, then)) if a and b)
        is_apart = faintness and all(pause >= GAPS.touch for pause in pauses)
        repeat = then if then and then.label == word.label and then.start - word.end < GAPS.reach else word
        repeated = 0.0 if repeat is word else break_between(self._buffer, word, repeat)
        return WordFeatures(
            isolated_logit=word.isolated_logit,
            misfit=max(-logit - _USUAL_MISFIT, 0),
            positive_logit=word.logit + negative,
            negative_logit=negative,
            logit_seconds=word.logit * seconds,
            seconds=seconds,
            brevity=10 * max(_SHORT_WORD - seconds, 0),
            other_voice=max(-voice, 0),
            faintness=faintness,
            faint_and_apart=faintness * (word.logit + negative) if is_apart else 0,
            relative_speed=max(speed - _USUAL_SPEED, 0),
            drawn_out=max(word.stretch - _USUAL_SPEED, 0),
            repeated=repeated,
            broken_off=repeated * min(max(word.prefix_ratio - repeat.prefix_ratio, 0), 0.5),
            whisper_distance=word.whisper.mean,
            whisper_worst=word.whisper.worst,
            relative_whisper_worst=max(worst, 0),
            relative_whisper_excess=excess,
        )

    def _differences(self, word: ScoredWord) -> list[float]:
        """A word's `_measures` less their mean over the best path's words, but for the one that is in its place."""
        place, totals = bisect.bisect(self._ends, middle(word)), self._totals
        if place < len(self._words) and self._words[place].start <= middle(word):
            totals = list(map(sub, totals, self._weighted[place]))
        weight, *sums = totals
        return [
            (weight * own - total) / (weight + _SHRINKAGE) for own, total in zip(_measures(word), sums, strict=True)
        ]


def _measures(word: ScoredWord) -> tuple[float, ...]:
    return word.isolated_logit, word.level, word.voice, -word.stretch, word.whisper.worst, word.whisper.excess


def _weighted(word: ScoredWord) -> list[float]:
    weight = 1 / (1 + math.exp(-word.logit))
    return [weight, *[weight * measure for measure in _measures(word)]]
