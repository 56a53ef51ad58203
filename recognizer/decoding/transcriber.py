"""From a decoder's decisions to events: words by name, and the phrases that they complete."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decision
from recognizer.decoding.dialogue import Dialogue
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.frontend.filterbank import frames_in
from recognizer.matchers.labels import NOISE, PAUSE
from recognizer.syntax.customs import Customs
from recognizer.syntax.network import Network, Special
from recognizer.syntax.phrases import Match, PhraseTracker


class Script(NamedTuple):
    """What all the streams of an engine share."""

    words: Sequence[str]
    speakers: Sequence[str | None]
    network: Network | None
    """Without one there are no phrases."""
    config: RecognitionConfig


class Transcriber:
    """Label `len(words)` is a wildcard that the grammar placed. `mode` is the one to begin in."""

    def __init__(self, script: Script, source: str, mode: str | None = None) -> None:
        self._words, self._speakers, network, self._config = script
        self._source, self._customs = source, network.customs if network else Customs()
        self.dialogue = Dialogue(self._customs, mode)
        self._tracker = network and PhraseTracker(network, lambda n: self.dialogue.allowed(self._decision(n).start))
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
            label, start, end, emitted, confidence, nearest, voice = decision
            times: dict[str, Any] = {"start": start, "end": end, "emitted": emitted, "source": self._source}
            if 0 <= label < len(self._words):
                word, speaker = self._words[label], self._speakers[voice]
                events.append(Word(word=word, confidence=round(confidence, 3), speaker=speaker, **times))
            if self._tracker:
                events += self._track(self._tracker, decision)
            if label == NOISE:
                events.append(Rejected(nearest=self._words[nearest] if nearest >= 0 else None, **times))
        return events

    def _track(self, tracker: PhraseTracker, decision: Decision) -> Iterator[Event]:
        matches: Iterable[Match] = ()
        if decision.label >= 0:
            self._held.append(decision)
            self._fed += 1
            matches = tracker.feed(
                self._words[decision.label] if decision.label < len(self._words) else Special.WILDCARD
            )
        elif self._held and (
            decision.label != PAUSE or frames_in(decision.end - decision.start) >= self._patience(tracker)
        ):
            matches = tracker.flush()
        for match in matches:  # each may change what the tracker allows next
            yield from self.dialogue.hear(self._phrase(match, decision.emitted))
        while len(self._held) > tracker.pending:
            self._held.popleft()

    def _patience(self, tracker: PhraseTracker) -> int:
        """The frames of pause that end what is held."""
        customs = (self._customs.rules.get(rule) for rule in tracker.onward)
        pauses = [(custom and custom.pause) or self._config.phrase_pause for custom in customs]
        return frames_in(max(0 if tracker.complete else self._config.abandon_pause, 0, *pauses))

    def _decision(self, count: int) -> Decision:
        return self._held[count - self._fed]

    def _phrase(self, match: Match, emitted: float) -> Phrase:
        parts = [self._decision(count) for count in range(match.first, match.last + 1)]
        words = [part for part in parts if part.label < len(self._words)]
        speaker = self._speakers[statistics.mode(part.voice for part in reversed(parts))]
        return Phrase(
            text=" ".join(self._words[word.label] for word in words),
            rule=match.rule,
            tags=match.tags,
            start=parts[0].start,
            end=parts[-1].end,
            emitted=emitted,
            confidence=round(min(part.confidence for part in words or parts), 3),
            source=self._source,
            slots=match.slots if speaker is None else {"speaker": speaker, **match.slots},
            speaker=speaker,
        )
