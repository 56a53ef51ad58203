"""One stream of audio, from samples to events."""

from collections.abc import Iterator

import numpy as np

from recognizer.decoding.decoder import Decoder
from recognizer.decoding.results import Decision
from recognizer.dialogue.dialogue import Dialogue
from recognizer.dialogue.reporting import Reporter
from recognizer.events import Event


class EventStream:
    """Recognizes one stream. `Engine.stream` makes it, and one thread at a time may use it."""

    def __init__(self, decoder: Decoder, reporter: Reporter, dialogue: Dialogue) -> None:
        self.decoder, self._reporter, self.dialogue = decoder, reporter, dialogue

    def feed(self, samples: np.ndarray) -> list[Event]:
        """Take any number of mono float32 samples, and return the events that they make final."""
        return list(self.decode(self.decoder.extract(samples)))

    def decode(self, vectors: np.ndarray) -> Iterator[Event]:
        """The second half of `feed`, given the frame vectors. The dialogue moves on as the events are taken."""
        return self._reporter.events(self.decoder.decode(vectors))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        return list(self.last_events())

    def last_events(self, too_late: bool = False) -> Iterator[Event]:
        """The same, one by one. If it is `too_late` to act on them, the last phrases are refused."""
        results = (
            one._replace(refusal=one.refusal or "incomplete") if too_late and isinstance(one, Decision) else one
            for one in self.decoder.finish()
        )
        return self._reporter.events(results)
