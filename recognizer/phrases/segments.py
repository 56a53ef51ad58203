"""What the phrase search reads: a confusion network, with one segment for each word or sound that was reported."""

import math
from typing import NamedTuple

from recognizer.decoding.decoder import WordResult
from recognizer.phrases.config import PHRASES
from recognizer.search.hypothesis import NOISE
from recognizer.verification.speech_level import Speech


class Segment(NamedTuple):
    """A stretch of sound, and the ways to read it. Times are seconds, and costs are nats."""

    start: float
    end: float
    label: int
    """That of the word or wildcard which was proposed here, whether the verifier accepted it or not; or else -1."""
    options: list[tuple[float, int]]
    """The cost and the label of each word that it may be read as, the cheapest first."""
    skip_cost: float
    """The cost of reading it as no word."""
    speech: Speech
    interpausal_unit: int
    """The number of the run of sound between two silences that it lies in."""
    previous_end: float
    """Where the segment before it ended."""
    result: WordResult

    @classmethod
    def of(
        cls,
        result: WordResult,
        speech: Speech,
        interpausal_unit: int,
        previous_end: float,
        threshold: float,
        wildcard: int,
    ) -> "Segment":
        """`threshold` is the logit at which a word is as likely as none, and `wildcard` is the wildcard's label."""
        label = result.nearest if result.label == NOISE else result.label
        options, skip_cost = {}, 0.0
        if result.evidence:
            logit = result.evidence.logit - threshold
            cost, skip_cost = softplus(-logit), min(softplus(logit), PHRASES.max_skip)
            for other, ratio in result.evidence.competitors.items():
                options[other] = cost + PHRASES.competitor * max(ratio, 1e-3)
            options[label] = cost
        if label == wildcard:
            options[wildcard], skip_cost = 0.0, PHRASES.wildcard
        else:
            options[wildcard] = skip_cost + PHRASES.wildcard
        cheapest_first = sorted(zip(options.values(), options, strict=True))
        return cls(
            result.start, result.end, label, cheapest_first, skip_cost, speech, interpausal_unit, previous_end, result
        )

    @property
    def verified(self) -> bool:
        """Whether it is a word that the verifier accepted."""
        return self.result.label >= 0 and self.result.evidence is not None


def distance(a: Segment, b: Segment) -> float:
    """The seconds between two segments, in either order."""
    return max(a.start - b.end, b.start - a.end)


def touch(a: Segment, b: Segment, slack: float = 0.0) -> bool:
    """Whether two segments follow each other without a real pause, which must be `slack` seconds longer than usual."""
    same_unit = a.interpausal_unit == b.interpausal_unit
    return distance(a, b) < (PHRASES.reach if same_unit else PHRASES.touch + slack)


def own_speech(speech: Speech, beside: Segment) -> float:
    """How likely, from 0 to 1, it is that some sound is speech by whoever said the word `beside` it."""
    loudness = math.exp(min(0, speech.level - beside.speech.level + PHRASES.as_loud))
    return min(1, speech.seconds / PHRASES.shortest_speech) * loudness


def is_own_speech(speech: Speech, beside: Segment) -> bool:
    """Whether that is more likely than not."""
    return own_speech(speech, beside) > 0.5


def softplus(x: float) -> float:
    """The cost, -ln p, of the event whose log odds are -x."""
    return max(x, 0) + math.log1p(math.exp(-abs(x)))
