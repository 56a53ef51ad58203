"""What the cancel phrase, or an undo amid a phrase, takes back. Both are called retractions here."""

from collections import deque
from collections.abc import Sequence

from recognizer.decoding.endpoint import ENDPOINT
from recognizer.decoding.results import Decision, WordResult
from recognizer.syntax.automaton import GrammarAutomaton

_REACH = 8.0
"""An undo this many seconds after a phrase that was broken off or refused takes back only that phrase."""


class Retractions:
    """Remembers the words of one stream that have led to no phrase, for a retraction that may follow them."""

    def __init__(self, automaton: GrammarAutomaton) -> None:
        self._automaton, self._rules = automaton, automaton.policy.retractions
        self._loose: deque[WordResult] = deque(maxlen=ENDPOINT.max_words)

    def note_refused(self, words: Sequence[WordResult]) -> None:
        """Take the words that were made out of something that was refused."""
        if words and self._loose and words[0].start - self._loose[-1].end > _REACH:
            self._loose.clear()
        self._loose += words

    def taken_back_by(self, accepted: Decision) -> list[int]:
        """The labels of the words that an accepted phrase retracts. Nothing before it is under way any longer.

        One stray word is no phrase, and neither is an earlier try at the retraction itself.
        """
        words = list(self._loose)
        self._loose.clear()
        if not (
            words
            and accepted.phrase
            and accepted.phrase.rule in self._rules
            and accepted.start - words[-1].end <= _REACH
        ):
            return []
        labels = [word.label for word in words]
        others = [label for label in labels if all(label != word.label for word in accepted.words)]
        return labels if others[1:] or any(map(self._begins_a_command, labels)) else []

    def _begins_a_command(self, label: int) -> bool:
        prefix = self._automaton.follow([label])
        return bool(prefix and (prefix.onward | prefix.complete) - self._rules)
