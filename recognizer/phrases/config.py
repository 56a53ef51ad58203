"""The hand-set numbers of the phrase search. Those of its confidence are fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PhraseConfig:
    """Costs are in nats, as negative log probabilities, and times are in seconds."""

    wrong_over_refused: float = 4.0
    """How many refusals a wrong phrase is as bad as. At the default sensitivity a phrase thus needs odds of 4 to 1."""
    addressed_prior: float = 3.0
    """The log odds by which words and phrases are believed sooner when the user is known to be addressing cwr."""
    attention: float = 3.0
    """The first utterance after the wake phrase counts as addressed to cwr if it begins within this time."""

    touch: float = 0.24
    """Speech touches a word if less pause than this lies between them. A phrase that this would spoil waits so long."""
    silence: float = 0.18
    reach: float = 0.7
    """It also does from this far, if there is no `silence` between them but only breath and the soft ends of words."""
    as_loud: float = 2.5
    """Speech may be the user's own down to this log power, 11 dB, under the peak of the word beside it."""
    shortest_speech: float = 0.12
    """Less speech than this, such as a breath or a click, counts only in proportion."""

    competitor: float = 25.0
    """The cost of reading a word as its competitor, for each unit of the logarithm of their distances' ratio."""
    max_skip: float = 10.0
    """The most that leaving a word out can cost. Even a clear word may have been a slip of the tongue."""
    wildcard: float = 1.0
    """For letting the grammar's wildcard take what the acoustic search did not give to it."""
    filler: float = 1.0
    """For passing over the user's own speech inside a phrase."""
    cohesion: float = 2.0
    """What a word gains by continuing a phrase after a short pause."""
    fluent_cohesion: float = 3.0
    """What it gains besides if there is no pause at all. So readings whose phrases end at pauses are preferred."""
    long_pause: float = 0.25
    """For going on with a phrase after more than the `phrase_pause` setting."""
    next_phrase: float = 0.5
    """For each phrase after the first, so that the longest match wins."""
    abandon: float = 2.5
    """For breaking off a phrase."""
    inactive: float = 2.0
    """For a phrase of a rule that does not count at the moment."""

    beam: float = 8.0
    max_readings: int = 16
    wait_beam: float = 4.0
    """A decision waits for readings that may yet go on, if they are at most this far behind."""
    number_patience: float = 2.0
    """A number that could go on waits this many times the `phrase_pause` setting."""
    onset: float = 0.1
    """How much of a word must have been heard before it is noticed. A pause is waited for that much longer."""
    poll: float = 0.08
    """How often a decision that is due is looked at again, while speech is under way."""
    max_wait: float = 2.0
    """How long it is put off at most."""
    max_segments: int = 256
    """A phrase that could go on is cut here, so that an endless one holds bounded memory."""

    retraction_reach: float = 8.0
    """An undo this soon after a phrase that was broken off or refused takes back only that phrase."""

    remembered_segments: int = 8
    """How many refused segments are kept as the left context of the next phrase."""
    shortest_rejection: float = 0.1
    """A shorter sound is not worth an event."""
    longest_rejection: float = 8.0
    """A longer one is reported without waiting for its end."""


PHRASES = PhraseConfig()
