"""The events of a stream without a grammar: each word at once, and one rejection for each run of other sound."""

from collections.abc import Sequence

from recognizer.decoding.decoder import Decoder, WordResult
from recognizer.events import Event
from recognizer.phrases.config import PHRASES
from recognizer.phrases.keyphrases import Keyphrases
from recognizer.phrases.reporting import EventFactory
from recognizer.search.hypothesis import NOISE


class WordAssembler:
    """The `Assembler` of a stream that has no phrases. With `keyphrases`, only those are reported."""

    between_phrases = True

    def __init__(self, decoder: Decoder, events: EventFactory, keyphrases: Keyphrases | None = None) -> None:
        self._decoder, self._events, self._keyphrases = decoder, events, keyphrases
        self._noise: list[WordResult] = []

    def accept(self, results: Sequence[WordResult]) -> list[Event]:
        events: list[Event] = []
        for result in results:
            if result.label == NOISE:
                self._noise.append(result)
                if round(result.end - self._noise[0].start, 3) > PHRASES.longest_rejection:
                    events += self.finish()
                continue
            events += self.finish()
            if result.label < len(self._events.words):
                spotted = self._keyphrases.add(result) if self._keyphrases else [[result]]
                events += [self._events.word(parts, result.emitted) for parts in spotted]
        return events + self.finish() if self._decoder.idle else events

    def finish(self) -> list[Event]:
        noise, self._noise = self._noise, []
        if not noise or round(noise[-1].end - noise[0].start, 3) < PHRASES.shortest_rejection:
            return []
        return [self._events.rejected(noise, self._decoder.emitted, "unknown")]

    def guess(self) -> list[int]:
        return []
