"""Builds the JSON results that a vosk client gets, one for each utterance."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from recognizer.commands.runner import action_table_of
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.servers.stream import Stream

UNKNOWN = "[unk]"
MAX_WORDS = 100
"""Speech without a pause still gives a result after this many words."""
SILENCE_SECONDS = 5.0
"""With nothing heard, an empty result comes this often, as it does from vosk."""


class UtteranceResult:
    """Collects the events from `start` seconds on. Under a commands file, only whole commands make up its text."""

    def __init__(self, start: float) -> None:
        self._start = start
        self._end = 0.0
        self._words: list[Word] = []
        self._commands: list[str] | None = None

    def add(self, event: Event, stream: Stream, unknown: bool) -> None:
        """Take in an event. If `unknown` is set, a rejection of no word becomes the word "[unk]"."""
        if self._commands is None and action_table_of(stream.engine.grammar).steps:
            self._commands = []
        if isinstance(event, Word | Rejected):
            self._end = max(self._end, event.end)
        if isinstance(event, Word):
            self._words.append(event)
        elif isinstance(event, Rejected) and unknown and not event.text:
            times: dict[str, Any] = {name: vars(event)[name] for name in ("start", "end", "emitted", "source")}
            bisect.insort(self._words, Word(word=UNKNOWN, confidence=1.0, **times), key=lambda word: word.start)
        elif isinstance(event, Phrase) and self._commands is not None:
            self._commands.append(stream.transcript(event))

    def is_due(self, stream: Stream, speaking: bool) -> bool:
        """Whether the utterance is over, so that its result should be sent now."""
        if len(self._words) >= MAX_WORDS:
            return True
        if speaking or (self._commands is not None and not stream.events.decoder.between_phrases):
            return False
        if self._end:
            return stream.time >= self._end + stream.engine.config.phrase_pause
        return stream.time >= self._start + SILENCE_SECONDS

    def partial(self, guess: Sequence[str]) -> str:
        """Return the text of the final words so far, followed by the decoder's guess at the next ones."""
        return " ".join([*(word.word for word in self._words), *guess])

    def answer(self, time_offset: float, detailed: bool, alternatives: int) -> dict[str, Any]:
        """Return the message for the client, with `time_offset` seconds added to its times.

        `detailed` adds each word's times and confidence. If `alternatives` is above 0, the message has vosk's N-best
        shape, with up to that many readings.
        """

        def reading(words: Sequence[Word]) -> dict[str, Any]:
            text = " ".join([word.word for word in words] if self._commands is None else self._commands)
            if words and detailed:
                return {"result": [_details(word, time_offset) for word in words], "text": text}
            return {"text": text}

        if not alternatives:
            return reading(self._words)
        readings = [self._words, *(self._runners_up() if self._commands is None else ())][:alternatives]
        return {"alternatives": [{"confidence": _confidence(words), **reading(words)} for words in readings]}

    def _runners_up(self) -> list[list[Word]]:
        """Return the readings that differ from the best in one word, likeliest first."""
        words = self._words
        changed = [
            [*words[:place], replace(word, word=other.text, confidence=other.confidence), *words[place + 1 :]]
            for place, word in enumerate(words)
            for other in word.alternatives or ()
        ]
        return sorted(changed, key=_confidence, reverse=True)


def _confidence(words: Sequence[Word]) -> float:
    return min((word.confidence for word in words), default=1.0)


def _details(word: Word, time_offset: float) -> dict[str, Any]:
    start, end = round(time_offset + word.start, 3), round(time_offset + word.end, 3)
    return {"conf": word.confidence, "start": start, "end": end, "word": word.word}
