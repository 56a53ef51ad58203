"""One stream of audio, from samples to events."""

import numpy as np

from recognizer.decoding.decoder import Decoder
from recognizer.events import Event
from recognizer.phrases.assembler import PhraseAssembler


class EventStream:
    """Recognizes one stream. `Engine.stream` makes it, and one thread at a time may use it."""

    def __init__(self, decoder: Decoder, assembler: PhraseAssembler) -> None:
        self._decoder, self._assembler = decoder, assembler

    def feed(self, samples: np.ndarray) -> list[Event]:
        """Take any number of mono float32 samples, and return the events that they make final."""
        return self._assembler.accept(self._decoder.feed(samples))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        return self._assembler.accept(self._decoder.finish())

    def guess(self) -> tuple[str, ...]:
        """The likeliest words after the last final one. They may change."""
        return self._decoder.guess()

    def resume_from(self, other: "EventStream") -> None:
        """Go on with the audio of another stream, which must be `idle` and `between_phrases`."""
        self._decoder.resume_from(other._decoder)

    def stay_awake(self) -> None:
        """Do without the wake word of a commands file, since some other wake word has opened this stream."""
        self._assembler.dialogue.stay_awake()

    @property
    def idle(self) -> bool:
        """Whether the room is quiet, so that no word can be under way."""
        return self._decoder.idle

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""
        return self._assembler.between_phrases

    @property
    def mode(self) -> str | None:
        """The current mode of a commands file, if it has modes."""
        return self._assembler.dialogue.mode
