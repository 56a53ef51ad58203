"""From a decoder's decisions to events: words by name, and the phrases that they complete."""

import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import WordResult
from recognizer.events import Alternative, Event, Phrase, Rejected, Word
from recognizer.frontend.filterbank import frames_in
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.keyphrases import Keyphrases
from recognizer.phrases.tracker import Match, PhraseTracker
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.syntax.graph import GrammarGraph, Special
from recognizer.syntax.policy import DialoguePolicy


class AssemblerResources(NamedTuple):
    """What all the streams of an engine share."""

    words: Sequence[str]
    speakers: Sequence[str | None]
    network: GrammarGraph | None
    """Without one there are no phrases."""
    config: RecognitionConfig
    spotted: Sequence[tuple[int, ...]]
    """The labels of each word or phrase to spot."""


class PhraseAssembler:
    """Label `len(words)` is a wildcard that the grammar placed. `mode` is the one to begin in."""

    def __init__(self, script: AssemblerResources, source: str, mode: str | None = None) -> None:
        self._words, self._speakers, network, self._config, spotted = script
        self._keyphrases = Keyphrases(spotted, self._config.phrase_pause) if spotted else None
        self._source, self._policy = source, network.policy if network else DialoguePolicy()
        self.dialogue = Dialogue(self._policy, mode)
        self._tracker = network and PhraseTracker(network, lambda n: self.dialogue.allowed(self._decision(n).start))
        self._held: deque[WordResult] = deque()
        """The decisions that the tracker holds."""
        self._fed = 0

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""
        return not self._held

    def accept(self, decisions: Iterable[WordResult]) -> list[Event]:
        events: list[Event] = []
        for decision in decisions:
            if 0 <= decision.label < len(self._words):
                events += map(self._word, self._keyphrases.hear(decision) if self._keyphrases else [(decision,)])
            if self._tracker:
                events += self._track(self._tracker, decision)
            if decision.label == NOISE:
                nearest = self._words[decision.nearest] if decision.nearest >= 0 else None
                events.append(Rejected(nearest=nearest, **self._times([decision])))
        return events

    def _times(self, parts: Sequence[WordResult]) -> dict[str, Any]:
        return {"start": parts[0].start, "end": parts[-1].end, "emitted": parts[-1].emitted, "source": self._source}

    def _word(self, parts: Sequence[WordResult]) -> Word:
        """A phrase that is spotted is reported as one word."""
        others = [Alternative(self._words[label], round(chance, 3)) for label, chance in parts[0].others]
        return Word(
            word=self._text(part.label for part in parts),
            confidence=round(min(part.confidence for part in parts), 3),
            speaker=self._speakers[parts[-1].speaker],
            alternatives=tuple(() if parts[1:] else others) if self._config.alternatives else None,
            **self._times(parts),
        )

    def _text(self, labels: Iterable[int]) -> str:
        return " ".join(self._words[label] for label in labels if label < len(self._words))

    def _token(self, label: int) -> str | Special:
        return self._words[label] if label < len(self._words) else Special.WILDCARD

    def _track(self, tracker: PhraseTracker, decision: WordResult) -> Iterator[Event]:
        matches: Iterable[Match] = ()
        if decision.label >= 0:
            self._held.append(decision)
            self._fed += 1
            matches = tracker.feed(self._token(decision.label))
        elif self._held and (
            decision.label != PAUSE or frames_in(decision.end - decision.start) >= self._patience(tracker)
        ):
            matches = tracker.flush()
        for match in matches:  # each may change what the tracker allows next
            yield from self.dialogue.hear(self._phrase(tracker, match, decision.emitted))
        while len(self._held) > tracker.pending:
            self._held.popleft()

    def _patience(self, tracker: PhraseTracker) -> int:
        """The frames of pause that end what is held."""
        policy = (self._policy.rules.get(rule) for rule in tracker.onward)
        pauses = [(custom and custom.pause) or self._config.phrase_pause for custom in policy]
        return frames_in(max(0 if tracker.complete else self._config.abandon_pause, 0, *pauses))

    def _decision(self, count: int) -> WordResult:
        return self._held[count - self._fed]

    def _phrase(self, tracker: PhraseTracker, match: Match, emitted: float) -> Phrase:
        parts = [self._decision(count) for count in range(match.first, match.last + 1)]
        words = [part for part in parts if part.label < len(self._words)]
        speaker = self._speakers[statistics.mode(part.speaker for part in reversed(parts))]
        return Phrase(
            text=self._text(part.label for part in parts),
            rule=match.rule,
            tags=match.tags,
            confidence=round(min(part.confidence for part in words or parts), 3),
            slots=match.slots if speaker is None else {"speaker": speaker, **match.slots},
            repeated=match.repeated or None,
            speaker=speaker,
            alternatives=self._other_phrases(tracker, parts) if self._config.alternatives else None,
            **self._times([parts[0], parts[-1]._replace(emitted=emitted)]),
        )

    def _other_phrases(self, tracker: PhraseTracker, parts: Sequence[WordResult]) -> tuple[Alternative, ...]:
        """The whole phrases that come of changing one word."""
        labels, found = [part.label for part in parts], list[Alternative]()
        changes = [(chance, place, label) for place, part in enumerate(parts) for label, chance in part.others]
        for chance, place, label in sorted(changes, reverse=True):
            changed = [*labels[:place], label, *labels[place + 1 :]]
            if len(found) < self._config.alternatives and tracker.is_phrase(map(self._token, changed)):
                found.append(Alternative(self._text(changed), round(chance, 3)))
        return tuple(found)
