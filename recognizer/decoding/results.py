"""What a decoder gives: words that are final, and a decision on each stretch of sound. Times are seconds."""

from collections.abc import Sequence
from typing import NamedTuple

from recognizer.decoding.posterior import Verdict
from recognizer.events import Reason
from recognizer.syntax.interpretation import Interpretation


class WordResult(NamedTuple):
    """A word. Its label is an index into the engine's words."""

    label: int
    start: float
    end: float
    confidence: float
    speaker: int
    others: Sequence[tuple[int, float]] = ()
    """The labels and probabilities of its runners-up, the likeliest first."""


class Decision(NamedTuple):
    """A phrase that is accepted, or anything that is refused. It comes after the results of its final words."""

    start: float
    end: float
    refusal: Reason | None
    speaker: int
    words: Sequence[WordResult] = ()
    """The words that were made out, whether they were believed or not."""
    phrase: Interpretation | None = None
    verdict: Verdict | None = None


class Pause(NamedTuple):
    """No more sound follows the last decision for now."""


Result = WordResult | Decision | Pause
