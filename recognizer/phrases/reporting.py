"""Making the events of a stream."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from recognizer.decoding.decoder import WordResult
from recognizer.events import Alternative, Phrase, Reason, Rejected, Word
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.decision import Candidate


class EventFactory(NamedTuple):
    """Turns labels into words, and results into events. `emitted` is the time that an event is to report."""

    words: Sequence[str]
    speakers: Sequence[str | None]
    alternatives: int
    """How many runners-up to give."""
    source: str = ""

    def text(self, labels: Iterable[int]) -> str:
        """The words of these labels. The wildcard has none."""
        return " ".join(self.words[label] for label in labels if label < len(self.words))

    def word(self, parts: Sequence[WordResult], emitted: float) -> Word:
        """One word, or the words of a phrase that is spotted as one."""
        others = () if parts[1:] else parts[0].others
        alternatives = tuple(Alternative(self.words[label], round(chance, 3)) for label, chance in others)
        return Word(
            word=self.text(part.label for part in parts),
            confidence=round(min(part.confidence for part in parts), 3),
            speaker=self.speakers[parts[-1].speaker],
            alternatives=alternatives if self.alternatives else None,
            **self._times(parts, emitted),
        )

    def rejected(self, parts: Sequence[WordResult], emitted: float, reason: Reason, text: str = "") -> Rejected:
        """The word that is named as the nearest is the likeliest of those that the verifier rejected."""
        nearest = max(parts, key=lambda part: (part.nearest >= 0, part.confidence)).nearest
        word = self.words[nearest] if nearest >= 0 else None
        return Rejected(nearest=word, reason=reason, text=text, **self._times(parts, emitted))

    def phrase(self, candidate: Candidate, confidence: float, emitted: float, automaton: GrammarAutomaton) -> Phrase:
        """An accepted phrase."""
        parts, meaning = [word.result for word in candidate.words], candidate.meaning
        latest_first = [part.speaker for part in reversed(parts)]
        speaker = self.speakers[max(latest_first, key=latest_first.count)]
        return Phrase(
            text=self.text(candidate.phrase.labels),
            rule=candidate.rule,
            tags=meaning.tags,
            confidence=round(confidence, 3),
            slots=meaning.slots if speaker is None else {"speaker": speaker, **meaning.slots},
            repeated=meaning.repeated or None,
            speaker=speaker,
            alternatives=self._other_phrases(candidate, 1 - confidence, automaton) if self.alternatives else None,
            **self._times(parts, emitted),
        )

    def _other_phrases(
        self, candidate: Candidate, remaining: float, automaton: GrammarAutomaton
    ) -> tuple[Alternative, ...]:
        """The whole phrases that come of changing one word. Together they get at most the `remaining` probability."""
        labels, found = candidate.phrase.labels, []
        for place, word in enumerate(candidate.words):
            for label, chance in word.result.others:
                changed = [*labels[:place], label, *labels[place + 1 :]]
                if (prefix := automaton.follow(changed)) and prefix.complete:
                    found.append((chance, self.text(changed)))
        share = remaining / max(remaining, sum(chance for chance, _ in found), 1e-12)
        best = sorted(found, reverse=True)[: self.alternatives]
        return tuple(Alternative(text, round(share * chance, 3)) for chance, text in best)

    def _times(self, parts: Sequence[WordResult], emitted: float) -> dict[str, Any]:
        return {"start": parts[0].start, "end": parts[-1].end, "emitted": emitted, "source": self.source}
