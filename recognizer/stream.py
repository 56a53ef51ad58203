"""One stream of audio, from samples to events."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from recognizer.decoding.decoder import Decoder, WordResult
from recognizer.events import Event, Phrase
from recognizer.phrases.config import PHRASES
from recognizer.phrases.dialogue import Dialogue
from recognizer.search.hypothesis import NOISE


class Assembler(Protocol):
    """Makes events of what a decoder reports."""

    def accept(self, results: Sequence[WordResult]) -> list[Event]:
        """Take the results of one step of the decoder, and return the events that are now final."""

    def finish(self) -> list[Event]:
        """Decide all that is open, and return its events."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that it has taken and not reported."""

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""


class EventStream:
    """Recognizes one stream. `Engine.stream` makes it, and one thread at a time may use it."""

    def __init__(self, decoder: Decoder, assembler: Assembler, dialogue: Dialogue, words: Sequence[str]) -> None:
        self._decoder, self._assembler, self._dialogue, self._words = decoder, assembler, dialogue, words
        self._addressed_from: float | None = None

    def feed(self, samples: np.ndarray) -> list[Event]:
        """Take any number of mono float32 samples, and return the events that they make final."""
        return self.decode(self.extract(samples))

    def extract(self, samples: np.ndarray) -> np.ndarray:
        """The first half of `feed`: run the front end. Its frame vectors must be passed to `decode` next."""
        return self._decoder.extract(samples)

    def decode(self, vectors: np.ndarray) -> list[Event]:
        """The second half of `feed`: return the events that these frame vectors make final."""
        return self._events(self._decoder.decode(vectors))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        return self._events(self._decoder.steps(None)) + self._assembler.finish()

    def guess(self) -> tuple[str, ...]:
        """The likeliest words after the last final one. They may change."""
        return tuple(self._words[label] for label in self._assembler.guess() + self._decoder.guess())

    def resume_from(self, other: "EventStream") -> None:
        """Go on with the audio of another stream, which must be `idle`."""
        self._decoder.resume_from(other._decoder)

    def continue_dialogue(self, other: "EventStream") -> None:
        """Take over the mode, waking and unconfirmed command of a finished stream with the same grammar and clock."""
        self._dialogue.resume_from(other._dialogue)

    def stay_awake(self) -> None:
        """Do without the wake word of a commands file."""
        self._dialogue.stay_awake()

    def assume_addressed(self, start: float) -> None:
        """Take all speech from `start` seconds on as meant for cwr, so that little of it is refused.

        The audio before that is only a lead-in: a word may begin there, but one that ends there is mere sound.
        """
        self._addressed_from = start
        self._dialogue.assume_addressed(start)

    def await_confirmation(self, phrase: Phrase) -> None:
        """Begin with a command from an earlier stream waiting to be confirmed."""
        self._dialogue.await_confirmation(phrase)

    def unconfirmed(self) -> Phrase | None:
        """The command that still waits to be confirmed."""
        return self._dialogue.unconfirmed(self._decoder.time)

    def switch_mode(self, mode: str, source: str) -> list[Event]:
        """Go to one of the modes of a commands file, and return the events that say so."""
        return self._dialogue.switch_mode(mode, source)

    @property
    def idle(self) -> bool:
        """Whether the room is quiet and nothing waits to be decided, so that no event can be near."""
        return self._decoder.idle and self.between_phrases

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""
        return self._assembler.between_phrases

    @property
    def mode(self) -> str | None:
        """The current mode of a commands file, if it has modes."""
        return self._dialogue.state.mode

    def _events(self, steps: Iterable[list[WordResult]]) -> list[Event]:
        return [event for results in steps for event in self._assembler.accept(list(map(self._heeded, results)))]

    def _heeded(self, result: WordResult) -> WordResult:
        """After `assume_addressed`, a word in the lead-in becomes mere sound, and a later doubtful one a word."""
        if self._addressed_from is None:
            return result
        if result.end <= self._addressed_from:
            return WordResult(NOISE, result.start, result.end, result.emitted, 0.0, speaker=result.speaker)
        threshold = self._decoder.thresholds[result.speaker] - PHRASES.addressed_prior
        plausible = result.evidence and result.evidence.logit >= threshold
        if result.label == NOISE and plausible:
            return result._replace(label=result.nearest)
        return result
