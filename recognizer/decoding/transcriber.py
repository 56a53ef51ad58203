"""From a decoder's decisions to events: words by name, and the phrases that they complete."""

from collections import deque
from collections.abc import Iterable, Sequence

from recognizer.decoding.decoder import BREAK, Decision
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.matchers.labels import NOISE
from recognizer.syntax.network import Special
from recognizer.syntax.phrases import Match, PhraseTracker


class Transcriber:
    """Label `len(words)` is a wildcard that the grammar placed. With no tracker there are no phrases."""

    def __init__(self, words: Sequence[str], tracker: PhraseTracker | None, source: str) -> None:
        self._words, self._tracker, self._source = words, tracker, source
        self._held: deque[Decision] = deque()
        """The decisions that the tracker holds."""
        self._fed = 0

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""
        return not self._held

    def accept(self, decisions: Iterable[Decision]) -> list[Event]:
        events: list[Event] = []
        for decision in decisions:
            label, start, end, emitted, confidence = decision
            if 0 <= label < len(self._words):
                word, confidence = self._words[label], round(confidence, 3)
                events.append(
                    Word(word=word, start=start, end=end, emitted=emitted, confidence=confidence, source=self._source)
                )
            if self._tracker:
                events += self._track(self._tracker, decision)
            if label == NOISE:
                events.append(Rejected(start=start, end=end, emitted=emitted, source=self._source))
        return events

    def _track(self, tracker: PhraseTracker, decision: Decision) -> list[Phrase]:
        if decision.label >= 0:
            self._held.append(decision)
            self._fed += 1
            named = decision.label < len(self._words)
            matches = tracker.feed(self._words[decision.label] if named else Special.WILDCARD)
        else:
            matches = tracker.flush() if decision.label in (NOISE, BREAK) or tracker.complete else []
        phrases = [self._phrase(match, decision.emitted) for match in matches]
        while len(self._held) > tracker.pending:
            self._held.popleft()
        return phrases

    def _phrase(self, match: Match, emitted: float) -> Phrase:
        oldest = self._fed - len(self._held)
        parts = [self._held[index - oldest] for index in range(match.first, match.last + 1)]
        words = [part for part in parts if part.label < len(self._words)]
        return Phrase(
            text=" ".join(self._words[word.label] for word in words),
            rule=match.rule,
            tags=match.tags,
            start=parts[0].start,
            end=parts[-1].end,
            emitted=emitted,
            confidence=round(min(part.confidence for part in words or parts), 3),
            source=self._source,
        )
