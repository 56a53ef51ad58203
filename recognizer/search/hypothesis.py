"""The word hypothesis, which every search returns, and the labels of what is not a word."""

from typing import NamedTuple

PAUSE = -1
"""The label of silence, and of sounds that the user has asked to ignore. It is never reported."""
NOISE = -2
"""The label of a sound that is no word."""


class WordEvidence(NamedTuple):
    """What verification found out about a proposed word, for the decision on the phrase that it may be part of."""

    logit: float
    """Log odds that the word is correct."""
    isolated_logit: float
    """The same without regard to its context."""
    competitors: dict[int, float]
    """The labels of the nearest other words, each with the logarithm of its DTW distance over the word's."""


class WordHypothesis(NamedTuple):
    """What a search found from frame `start` up to, but not including, frame `end`.

    A word's `label` is its index in the profile's words. The label just beyond the last word's stands for a wildcard
    that the grammar placed. A search fills in the first four fields, and verification fills in the rest.
    """

    label: int
    start: int
    end: int
    template: int = -1
    """The index of the template that matched, or -1 if this is not a word."""
    confidence: float = 0.0
    """The probability that the word was said."""
    nearest: int = -1
    """For `NOISE`, the label of the word that was proposed there and rejected, if one was."""
    speaker: int = 0
    """The index of the profile that it belongs to, where several listen."""
    others: tuple[tuple[int, float], ...] = ()
    """The labels of the runners-up, each with its confidence."""
    evidence: WordEvidence | None = None
    """For a word that was proposed, whether it was accepted or not."""
