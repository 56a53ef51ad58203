"""One stream of audio, from samples to events."""

import numpy as np

from recognizer.decoding.decoder import Decoder
from recognizer.dialogue.dialogue import Dialogue
from recognizer.dialogue.reporting import Reporter
from recognizer.events import Event, Phrase


class EventStream:
    """Recognizes one stream. `Engine.stream` makes it, and one thread at a time may use it."""

    def __init__(self, decoder: Decoder, reporter: Reporter, dialogue: Dialogue, has_phrases: bool) -> None:
        self._decoder, self._reporter, self._dialogue, self._has_phrases = decoder, reporter, dialogue, has_phrases

    def feed(self, samples: np.ndarray) -> list[Event]:
        """Take any number of mono float32 samples, and return the events that they make final."""
        return self.decode(self.extract(samples))

    def extract(self, samples: np.ndarray) -> np.ndarray:
        """The first half of `feed`: run the front end. Its frame vectors must be passed to `decode` next."""
        return self._decoder.extract(samples)

    def decode(self, vectors: np.ndarray) -> list[Event]:
        """The second half of `feed`: return the events that these frame vectors make final."""
        return self._reporter.events(self._decoder.decode(vectors))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        return self._reporter.events(self._decoder.finish())

    def guess(self) -> tuple[str, ...]:
        """The likeliest words after the last final one. They may change."""
        return self._decoder.guess()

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
        return self._decoder.idle

    @property
    def between_phrases(self) -> bool:
        """Whether no phrase is under way."""
        return self._decoder.between_phrases or not self._has_phrases

    @property
    def mode(self) -> str | None:
        """The current mode of a commands file, if it has modes."""
        return self._dialogue.state.mode
