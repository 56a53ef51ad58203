"""The hypotheses that every search returns, and the labels of what is not a word."""

from typing import NamedTuple, Protocol

PAUSE = -1
"""The label of silence. It is never reported."""
NOISE = -2
"""The label of a sound that the filler took, since it is no word."""


class WordHypothesis(NamedTuple):
    """What a search found from frame `start` up to, but not including, frame `end`.

    A word's `label` is its index in the profile's words. The label just beyond the last word's stands for a wildcard
    that the grammar placed, and the next for a sound that the user has asked to ignore.
    """

    label: int
    start: int
    end: int
    template: int = -1
    """The index of the template that matched, or -1 if this is not a word."""


class WhisperDistances(NamedTuple):
    """A word's distances in the second pass, along its template. The first two are less 1, which is a usual one."""

    mean: float
    worst: float
    """The mean over the worst 120 ms. A similar word differs in one sound."""
    excess: float
    """The mean above each frame's least distance to any template."""


class Span(Protocol):
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...


def middle(word: Span) -> int:
    """A frame that is in a word whatever another path makes of its ends."""
    return (word.start + word.end) // 2


class Hypothesis(NamedTuple):
    """One path through all the frames since a search began."""

    words: list[WordHypothesis]
    """In order, with any `NOISE` between them."""
    score: float = 0.0
    """How far it is behind the best path, as a sum of frame distances."""


class PartialResult(NamedTuple):
    """The best path of a search that is under way."""

    words: list[WordHypothesis]
    """Those that it has finished, with any `NOISE` between them."""
    settled: int
    """The frame up to which the other paths agree on those words."""
    current: int = PAUSE
    """The label of what it is in now."""
