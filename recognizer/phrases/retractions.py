"""What the cancel phrase, or an undo amid a phrase, takes back. Both are called retractions here."""

from collections import deque
from collections.abc import Sequence

from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.config import PHRASES
from recognizer.phrases.decision import Candidate
from recognizer.phrases.search import Reading
from recognizer.phrases.segments import Segment


class Retractions:
    """Remembers the words of one stream that have led to no phrase, for a retraction that may follow them."""

    def __init__(self, automaton: GrammarAutomaton) -> None:
        self._automaton, self.rules = automaton, automaton.policy.retractions
        self._loose: deque[Segment] = deque(maxlen=PHRASES.max_segments)

    def note_unused(self, segments: Sequence[Segment]) -> None:
        """Take, in order, the segments that are part of no accepted phrase."""
        for segment in segments:
            if self.rules and segment.verified:
                if self._loose and segment.start - self._loose[-1].end > PHRASES.retraction_reach:
                    self._loose.clear()
                self._loose.append(segment)

    def clear(self) -> None:
        """A phrase has been accepted, and nothing before it is under way any longer."""
        self._loose.clear()

    def taken_back_by(self, candidate: Candidate, before: Sequence[Segment]) -> list[int]:
        """The labels of the phrase that a candidate retracts, if it does.

        `before` are the undecided segments before it. One stray word is no phrase, and neither is an earlier try at
        the retraction itself.
        """
        if candidate.rule not in self.rules:
            return []
        words = [*self._loose, *(segment for segment in before if segment.verified)]
        if not words or candidate.words[0].start - words[-1].end > PHRASES.retraction_reach:
            return []
        labels = [word.label for word in words]
        others = [label for label in labels if label not in candidate.phrase.labels]
        return labels if others[1:] or any(self._begins_a_command(label) for label in labels) else []

    def start_of_next(self, candidate: Candidate, segments: Sequence[Segment]) -> int | None:
        """The first segment of a retraction that drops a complete candidate, since that was still waiting."""
        following = candidate.reading.phrases[1:2]
        if following and following[0].active and following[0].rules <= self.rules:
            return following[0].first if self._is_aimed_at(candidate, segments[: following[0].first]) else None
        return None

    def under_way(
        self, candidate: Candidate, segments: Sequence[Segment], readings: Sequence[Reading]
    ) -> list[Reading]:
        """The readings in which such a retraction has begun, and is not complete yet."""
        return [
            reading
            for reading in readings
            if reading.words
            and reading.cost < readings[0].cost + PHRASES.wait_beam
            and reading.words[0][0] > candidate.phrase.last
            and reading.active(reading.prefix.onward) & self.rules
            and self._is_aimed_at(candidate, segments[: reading.words[0][0]])
        ]

    def _is_aimed_at(self, candidate: Candidate, before: Sequence[Segment]) -> bool:
        """It is, unless the words between the two begin another command, which is then the one under way."""
        if candidate.rule in self.rules or candidate.guarded:
            return False
        between = [segment.label for segment in before[candidate.phrase.last + 1 :] if segment.verified]
        goes_on = self._automaton.follow([*candidate.phrase.labels, *between])
        return bool(goes_on) or not any(map(self._begins_a_command, between))

    def _begins_a_command(self, label: int) -> bool:
        prefix = self._automaton.follow([label])
        return bool(prefix and (prefix.onward | prefix.complete) - self.rules)
