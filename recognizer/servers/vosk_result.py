"""What a vosk client is told of one utterance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from recognizer.actions.runner import action_table_of
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.servers.stream import Stream

UNKNOWN = "[unk]"
MAX_WORDS = 100
"""Speech without a pause still gives a result after this many words."""
SILENCE_SECONDS = 5.0
"""With nothing heard, an empty result comes this often, as it does from vosk."""


class Result:
    """All that is heard from the second `start` on. Under a commands file, its text is that of the whole commands."""

    def __init__(self, start: float) -> None:
        self._start, self._end = start, 0.0
        self._words: list[Word] = []
        self._commands: list[str] | None = None

    def add(self, event: Event, stream: Stream, unknown: bool) -> None:
        """With `unknown`, what is rejected becomes a word."""
        if self._commands is None and action_table_of(stream.engine.grammar).steps:
            self._commands = []
        if isinstance(event, Word | Rejected):
            self._end = event.end
        if isinstance(event, Word):
            self._words.append(event)
        elif isinstance(event, Rejected) and unknown:
            times: dict[str, Any] = {name: vars(event)[name] for name in ("start", "end", "emitted", "source")}
            self._words.append(Word(word=UNKNOWN, confidence=1.0, **times))
        elif isinstance(event, Phrase) and self._commands is not None:
            self._commands.append(stream.transcript(event))

    def is_due(self, stream: Stream, speaking: bool) -> bool:
        if len(self._words) >= MAX_WORDS:
            return True
        if speaking or (self._commands is not None and not stream.events.between_phrases):
            return False
        return stream.time >= (
            self._end + stream.engine.config.phrase_pause if self._end else self._start + SILENCE_SECONDS
        )

    def partial(self, guess: Sequence[str]) -> str:
        return " ".join([*(word.word for word in self._words), *guess])

    def answer(self, origin: float, detailed: bool, alternatives: int) -> dict[str, Any]:
        """`origin` is added to the times. A client that asks for any `alternatives` expects another shape."""

        def reading(words: Sequence[Word]) -> dict[str, Any]:
            text = " ".join([word.word for word in words] if self._commands is None else self._commands)
            return ({"result": [_details(word, origin) for word in words]} if words and detailed else {}) | {
                "text": text
            }

        if not alternatives:
            return reading(self._words)
        readings = [self._words, *(self._rivals() if self._commands is None else ())][:alternatives]
        return {"alternatives": [{"confidence": _confidence(words), **reading(words)} for words in readings]}

    def _rivals(self) -> list[list[Word]]:
        """Each has one word changed. The likeliest come first."""
        words = self._words
        changed = [
            [*words[:place], replace(word, word=other.text, confidence=other.confidence), *words[place + 1 :]]
            for place, word in enumerate(words)
            for other in word.alternatives or ()
        ]
        return sorted(changed, key=_confidence, reverse=True)


def _confidence(words: Sequence[Word]) -> float:
    return min((word.confidence for word in words), default=1.0)


def _details(word: Word, origin: float) -> dict[str, Any]:
    start, end = round(origin + word.start, 3), round(origin + word.end, 3)
    return {"conf": word.confidence, "start": start, "end": end, "word": word.word}
