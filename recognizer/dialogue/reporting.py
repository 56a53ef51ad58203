"""Making the events of a stream from its decoder's results."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.decoding.endpoint import ENDPOINT
from recognizer.decoding.gaps import GAPS
from recognizer.decoding.results import Decision, Pause, Result, WordResult
from recognizer.dialogue.dialogue import Dialogue
from recognizer.dialogue.keyphrases import Keyphrases
from recognizer.events import Alternative, Event, Phrase, Rejected, Word
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.syntax.policy import CONFIRM

_TOUCH, _REACH, _LONGEST = (frames / FRAME_RATE for frames in (GAPS.touch, GAPS.reach, ENDPOINT.longest_rejection))
SHORTEST_SOUND = 0.1
"""The seconds of the shortest sound that is worth an event."""
_RIVAL = 0.1
"""The probability from which another word is the reason for doubt."""


class Reporter:
    """Reports one stream. Without a grammar it has no `dialogue`, and with `keyphrases` it reports only those.

    `speakers` are the names of the profiles, or just None.
    """

    def __init__(
        self,
        resources: DecoderResources,
        decoder: Decoder,
        speakers: Sequence[str | None],
        source: str,
        dialogue: Dialogue | None = None,
        keyphrases: Keyphrases | None = None,
    ) -> None:
        self._automaton, self._alternatives = resources.syntax.automaton, resources.config.alternatives
        self._decoder, self._speakers, self._source = decoder, speakers, source
        self._dialogue, self._keyphrases = dialogue, keyphrases
        self._refused: Rejected | None = None
        """A rejection that is held back, since more of the same may follow."""
        self._accepted_end = self._word_end = -math.inf

    def events(self, results: Iterable[Result]) -> Iterator[Event]:
        """Use up a decoder's results. Each phrase moves the dialogue on before the next is decoded."""
        for result in results:
            if isinstance(result, Pause):
                yield from self._flush()
            elif isinstance(result, WordResult):
                yield from () if self._dialogue else self._flush()
                yield from map(self.word, self._keyphrases.add(result) if self._keyphrases else [[result]])
                self._word_end = result.end
            elif result.refusal:
                if not self._keyphrases and (self._dialogue or result.start >= self._word_end):
                    yield from self._refuse(result)
            elif self._dialogue:
                yield from self._accept(result, self._dialogue)

    def word(self, parts: Sequence[WordResult]) -> Word:
        """One word, or the words of a phrase that is spotted as one."""
        others = () if parts[1:] else parts[0].others[: self._alternatives]
        alternatives = tuple([Alternative(self._text([label]), round(chance, 3)) for label, chance in others])
        return Word(
            word=self._text([part.label for part in parts]),
            confidence=round(min([part.confidence for part in parts]), 3),
            speaker=self._speakers[parts[-1].speaker],
            alternatives=alternatives if self._alternatives else None,
            **self._times(parts[0].start, parts[-1].end),
        )

    def _accept(self, decision: Decision, dialogue: Dialogue) -> Iterator[Event]:
        assert decision.phrase and decision.verdict
        meaning, speaker, confidence = (
            decision.phrase.meaning,
            self._speakers[decision.speaker],
            decision.verdict.confidence,
        )
        phrase = Phrase(
            text=self._text([word.label for word in decision.words]),
            rule=decision.phrase.rule,
            tags=meaning.tags,
            confidence=round(confidence, 3),
            slots=dict(meaning.slots) if speaker is None else {"speaker": speaker, **meaning.slots},
            repeated=dict(meaning.repeated) or None,
            speaker=speaker,
            alternatives=self._other_phrases(decision.words, 1 - confidence) if self._alternatives else None,
            **self._times(decision.start, decision.end),
        )
        if not dialogue.allows_speaker(phrase):
            yield from self._refuse(decision._replace(refusal="other_voice"))
            return
        if phrase.rule in self._automaton.policy.retractions:
            phrase = replace(phrase, cancels=self._retracted(dialogue.retractable(phrase.start), phrase))
        yield from self._flush(phrase.start)
        self._accepted_end = phrase.end
        yield from dialogue.accept(phrase)

    def _retracted(self, words: Sequence[str], retraction: Phrase) -> str | None:
        """The text of refused words, unless they are one stray word, or an earlier try at the retraction itself."""
        automaton = self._automaton
        starts = (automaton.follow([label]) for label, word in enumerate(automaton.words) if word in words)
        begins_a_command = any(one and (one.onward | one.complete) - automaton.policy.retractions for one in starts)
        others = [word for word in words if f" {word} " not in f" {retraction.text} "]
        return " ".join(words) if others[1:] or begins_a_command else None

    def _other_phrases(self, words: Sequence[WordResult], remaining: float) -> tuple[Alternative, ...]:
        """The whole phrases that come of changing one word. Together they get at most the `remaining` probability."""
        labels, found = [word.label for word in words], []
        for place, word in enumerate(words):
            for label, chance in word.others[: self._alternatives]:
                changed = [*labels[:place], label, *labels[place + 1 :]]
                if (prefix := self._automaton.follow(changed)) and prefix.complete:
                    found.append((chance, self._text(changed)))
        share = remaining / max(remaining, sum(chance for chance, _ in found), 1e-12)
        best = sorted(found, key=lambda one: -one[0])[: self._alternatives]
        return tuple(Alternative(text, round(share * chance, 3)) for chance, text in best)

    def _refuse(self, decision: Decision) -> list[Event]:
        """Join a refusal to the one that is held, unless both have words or a pause lies between them."""
        new, old = self._rejected(decision), self._refused
        if self._dialogue and (new.text or new.end - new.start >= SHORTEST_SOUND):
            words = [self._text([word.label]) for word in decision.words if new.text]
            self._dialogue.pass_over(words, new.start, new.end)
        if old and not (old.text and new.text) and new.start - old.end < (_TOUCH if old.text or new.text else _REACH):
            main = old if old.text or (old.nearest and not new.text) else new
            self._refused = replace(main, start=old.start, end=new.end)
            return self._flush() if new.end - old.start > _LONGEST else []
        events, self._refused = self._flush(), new
        return events

    def _rejected(self, decision: Decision) -> Rejected:
        reason, words, verdict = decision.refusal or "unknown", decision.words, decision.verdict
        dialogue, rule = self._dialogue, decision.phrase and decision.phrase.rule
        if reason == "inactive" and dialogue and rule != CONFIRM and not dialogue.is_awake(decision.start):
            reason = "asleep"
        asleep = True if dialogue and not dialogue.expects_speech(decision.start) else None
        event = Rejected(reason=reason, asleep=asleep, **self._times(decision.start, decision.end))
        if not words:
            return event
        if reason == "unknown":
            return replace(event, nearest=self._text([max(words, key=lambda word: word.confidence).label]))
        event = replace(event, text=self._text([word.label for word in words]))
        if reason != "uncertain" or not verdict:
            return event
        least = min(words, key=lambda word: word.confidence)
        doubtful, rivals = self._text([least.label]), [label for label, chance in least.others[:1] if chance > _RIVAL]
        needed = round(verdict.needed, 3)
        confidence = round(max(0, min(verdict.confidence, needed - 0.001)), 3)  # so that rounding never makes it enough
        rival = self._text(rivals) or None
        return replace(event, confidence=confidence, needed=needed, doubtful=doubtful, rival=rival, nearest=doubtful)

    def _flush(self, next_phrase: float = math.inf) -> list[Event]:
        """The rejection that is held, unless it is a click, or a mere "please" beside an accepted phrase."""
        event, self._refused = self._refused, None
        if not event:
            return []
        beside_a_phrase = min(event.start - self._accepted_end, next_phrase - event.end) < _REACH
        is_noticed = event.text or not (beside_a_phrase or round(event.end - event.start, 3) < SHORTEST_SOUND)
        return [replace(event, emitted=self._decoder.emitted)] if is_noticed else []

    def _text(self, labels: Sequence[int]) -> str:
        return " ".join([self._automaton.words[label] for label in labels])

    def _times(self, start: float, end: float) -> dict[str, Any]:
        return {"start": start, "end": end, "emitted": self._decoder.emitted, "source": self._source}
