"""The decision, as a pure function of some parses: the posterior probability of each meaning, and one threshold.

It is a log-linear model. Each parse has a score, from its distance in the search and the features of its words. It
also stands for three kinds of rival, whose odds against it are these:

- One word was a slip, such as a value that was never enrolled: its share of `SLIP`, over its likelihood ratio.
  The shares go by the number of choices in each place, so neither length nor fixed words add doubt.
- More was said in a gap, or beside an open end: `SLIP` times that gap's likelihood ratio.
- It was no command at all: `NO_COMMAND` over the likelihood ratios of all its words against mere talk.

Parses that mean the same add up, and so do rivals of the same kind.
"""

import functools
import json
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from operator import mul
from typing import Any, NamedTuple, cast

from recognizer.confidence.scorer import ScoredWord
from recognizer.config import DEFAULT_SENSITIVITY
from recognizer.decoding.chunking import Candidate
from recognizer.decoding.gaps import Gap
from recognizer.decoding.word_evidence import WordFeatures
from recognizer.events import Reason
from recognizer.resources import MODELS
from recognizer.search.hypothesis import middle

POSTERIOR_WEIGHTS = MODELS / "posterior.json"
SLIP = 0.02
NO_COMMAND = 0.1
NO_COMMAND_IF_ADDRESSED = 0.005
"""The prior odds of the rivals."""
WRONG_OVER_REFUSED = 5
"""How many refusals a wrong action is as bad as. These are the odds that are needed at the default sensitivity."""
SENSITIVITY_RANGE = 10
"""How far those odds move, as a logarithm, from the least sensitivity to the most."""


class PathFeatures(NamedTuple):
    distance: float
    """How far its path is behind the best."""


class Weights(NamedTuple):
    """The weights of one pass. A parse's score is the sum over the first four, and the others give the ratios."""

    path: PathFeatures
    kept: WordFeatures
    dropped: WordFeatures
    """For a word on its path that it takes for a breath, a false start or somebody else's."""
    harmless: Gap
    no_slip: WordFeatures
    no_talk: WordFeatures
    """A slip fits worse than the words around it, whereas all the words of mere talk fit badly."""
    gap: Gap

    @classmethod
    def of(cls, parts: Iterable[Iterable[Any]]) -> "Weights":
        return cls(*(kind(*part) for kind, part in zip(cls.__annotations__.values(), parts, strict=True)))

    def towards(self, other: "Weights", share: float) -> "Weights":
        """Interpolate between these weights and others."""
        pairs = zip(self, other, strict=True)
        return self.of([[a + share * (b - a) for a, b in zip(*pair, strict=True)] for pair in pairs])


class Parse(NamedTuple):
    """One of the N best paths, perhaps without some of its words, and what it has at the place being decided."""

    path: PathFeatures
    kept: dict[ScoredWord, WordFeatures]
    dropped: dict[ScoredWord, WordFeatures]
    candidates: list[Candidate]
    """The one at that place, and those after it. There are none if it has no word there."""
    slips: int = 0
    """How many of all its candidates cannot be accepted, such as half a phrase. Each has the odds `SLIP`."""
    gaps: Sequence[tuple[Gap, Reason]] = ()
    """Each with the reason to refuse, if more was said in it."""
    beside: Sequence[ScoredWord] = ()
    """The words of a next phrase that touches an open end. They are more speech if they are not right."""
    addressed: bool = False
    chained: bool = False
    """Whether it is in one breath with a phrase that was accepted or is clear, and so is no mere talk either."""


class Outcome(NamedTuple):
    """A parse or one of its rivals."""

    score: float
    parse: Parse
    key: Hashable
    """The semantics of a phrase, or else a `Reason` to refuse."""
    denied: Sequence[ScoredWord] | None = None
    """If it is a rival, the parse's words that it says were not said."""


class Verdict(NamedTuple):
    parse: Parse
    """The best one that has the likeliest phrase, or else that has the reason for refusing."""
    confidence: float
    """The probability of the likeliest phrase."""
    needed: float
    refusal: Reason | None
    shares: list[tuple[float, Outcome]]
    """The probability of every outcome."""

    @property
    def candidates(self) -> list[Candidate]:
        """Those of the parse. If it has no word at the place that is decided, those of the best that has."""
        return self.parse.candidates or next((own for _, one in self.shares if (own := one.parse.candidates)), [])

    def probability(self, key: Hashable) -> float:
        return sum([share for share, outcome in self.shares if outcome.key == key])

    def agreement(self, words: Sequence[ScoredWord]) -> float:
        """The probability that the utterance begins with these words and no other, if none of them is a slip."""
        labels, total, agreeing = [word.label for word in words], 0.0, 0.0
        for share, outcome in self.shares:
            total += share * (not outcome.denied)
            if outcome.denied is None and [word.label for word in outcome.parse.kept][: len(labels)] == labels:
                agreeing += share
        return agreeing / total if total else 0

    def labels_at(self, word: ScoredWord) -> dict[int, float]:
        """The probability of each word that may have been said in the middle of this one."""
        frame, found = middle(word), dict.fromkeys((word.label, *word.competitors), 0.0)
        for share, outcome in self.shares:
            for other in outcome.parse.kept:
                if other.start <= frame < other.end and other not in (outcome.denied or ()):
                    found[other.label] = found.get(other.label, 0) + share
        return found


def decide(parses: Sequence[Parse], weights: Weights, needed: Callable[[Parse], float]) -> Verdict:
    """Accept the likeliest phrase if it has the confidence that is `needed`, or else name the rival that won."""
    ranked = sorted([one for parse in parses for one in outcomes(parse, weights)], key=lambda one: -one.score)
    odds = [math.exp(outcome.score - ranked[0].score) for outcome in ranked]
    total, totals, best = sum(odds), defaultdict[Hashable, float](float), dict[Hashable, Parse]()
    shares = [(own / total, outcome) for own, outcome in zip(odds, ranked, strict=True)]
    for share, outcome in shares:
        totals[outcome.key] += share
        best.setdefault(outcome.key, outcome.parse)
    phrase = max([key for key in totals if not isinstance(key, str)], key=totals.__getitem__, default=None)
    confidence, least = (totals.pop(phrase), needed(best[phrase])) if phrase else (0.0, 1.0)
    if confidence >= least:
        return Verdict(best[phrase], confidence, least, None, shares)
    rival = max(totals, key=totals.__getitem__)
    if not isinstance(rival, str) or (rival != "extra_speech" and totals[rival] < confidence):
        rival = "uncertain"
    parse = best[phrase if phrase and rival == "uncertain" else rival]
    return Verdict(parse, confidence, least, cast(Reason, rival), shares)


def outcomes(parse: Parse, weights: Weights) -> Iterator[Outcome]:
    """A parse and its rivals. Their scores are linear in the weights, and the fitting relies on that."""
    score = path_score(parse, weights) + sum([dot(weights.harmless, gap) for gap, _ in parse.gaps])
    if not parse.candidates:
        yield Outcome(score, parse, "unknown")
        return
    _, words, phrase, refusal = parse.candidates[0]
    own, slip = [word for word in words if word in parse.kept], score + math.log(SLIP)
    choices = sum([word.choices for word in own])
    yield Outcome(score, parse, refusal or (phrase and phrase.semantics))
    for word in own:
        ratio = dot(weights.no_slip, parse.kept[word])
        yield Outcome(slip + math.log(word.choices / choices) - ratio, parse, refusal or "uncertain", (word,))
    for word in filter(parse.kept.__contains__, parse.beside):
        yield Outcome(slip - dot(weights.no_talk, parse.kept[word]), parse, refusal or "extra_speech", (word,))
    for gap, reason in parse.gaps:
        yield Outcome(slip + dot(weights.gap, gap), parse, refusal or reason, ())
    prior = NO_COMMAND_IF_ADDRESSED if parse.addressed or parse.chained else NO_COMMAND
    ratio = sum([dot(weights.no_talk, parse.kept[word]) for word in own])
    yield Outcome(score + math.log(prior) - ratio, parse, "unknown", own)


def path_score(parse: Parse, weights: Weights) -> float:
    """A parse's score without its gaps."""
    kept = sum([dot(weights.kept, features) for features in parse.kept.values()])
    dropped = sum([dot(weights.dropped, features) for features in parse.dropped.values()])
    return dot(weights.path, parse.path) + kept + dropped + parse.slips * math.log(SLIP)


def word_confidence(features: WordFeatures, weights: Weights) -> float:
    """The posterior of a word by itself, if the search has no rival to it."""
    slip, talk = (math.exp(-dot(own, features)) for own in (weights.no_slip, weights.no_talk))
    return 1 / (1 + SLIP * slip + NO_COMMAND * talk + math.exp(gain_if_dropped(features, weights)))


def gain_if_dropped(features: WordFeatures, weights: Weights) -> float:
    """How much a parse's score rises if it drops a word."""
    return dot(weights.dropped, features) - dot(weights.kept, features)


def needed_confidence(sensitivity: float | None, is_in_string: bool = False) -> float:
    """The least confidence that is accepted at a sensitivity from 0 to 1.

    To drop a word from a string with no grammar spoils that as much as a wrong word does. So its odds are lowered by
    the cost of a wrong action, but never to less than even.
    """
    shift = 0 if sensitivity is None else SENSITIVITY_RANGE * (sensitivity - DEFAULT_SENSITIVITY)
    odds = WRONG_OVER_REFUSED / math.exp(shift)
    odds = min(odds, max(odds / WRONG_OVER_REFUSED, 1)) if is_in_string else odds
    return 1 / (1 + 1 / odds)


def dot(weights: Sequence[float], features: Sequence[float]) -> float:
    return sum(map(mul, weights, features))


@functools.cache
def load_weights() -> tuple[Weights, Weights]:
    """The shipped weights of the first pass and of the second."""
    fitted = json.loads(POSTERIOR_WEIGHTS.read_bytes())
    first, second = (Weights.of([part.values() for part in fitted[name].values()]) for name in ("first", "second"))
    return first, second
