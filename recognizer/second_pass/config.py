"""The hand-set numbers of the second pass. Those that join it to the first are fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SecondPassConfig:
    """Lengths are in frames of 20 ms. Changing any but the budget needs the fusion to be fitted again."""

    least_logit: float = -4.0
    most_logit: float = 3.0
    """A word is doubtful if the verifier's logit is between these. Beyond them the second pass seldom turns it."""
    least_words: int = 4
    """A smaller vocabulary has too few rivals to judge a distance by, and gains nothing."""
    rivals: int = 5
    tokens_per_template: int = 6

    context: int = 8
    """The audio on each side of a word that the encoder also hears."""
    peak: float = 0.5
    """The amplitude to which its input is scaled."""
    edge_slack: int = 4
    """How far inside the word a template's alignment may begin or end for nothing."""
    edge_cost: float = 0.3
    """The cosine distance that is added for each frame beyond that."""
    worst_stretch: int = 6
    """A distance is the mean of two: that over the whole word, and that over its worst stretch of this length."""
    distance_floor: float = 0.02
    """It is added to a distance before its logarithm is taken, since a recording may match itself exactly."""

    burst: int = 1000
    """The most frames that a stream can save up to have encoded."""
    allowance: float = 1.0
    """The frames that it earns for each frame of its audio. When they run out, the first pass decides alone."""


SECOND_PASS = SecondPassConfig()
