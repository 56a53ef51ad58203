"""One stream, from samples to final decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

from typing import NamedTuple

import numpy as np

from recognizer.decoding.endpointing import Endpointer, RejectionMerger
from recognizer.decoding.multi_speaker import MultiSpeakerDecoder
from recognizer.decoding.speaker_decoder import HANGOVER_FRAMES, SpeakerDecoder, SpeakerModel
from recognizer.frontend.buffer import CHUNK
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.pipeline import FeatureExtractor
from recognizer.search.hypothesis import NOISE, PAUSE, WordHypothesis

ENDPOINT = -3
"""The label of a pause that ends any phrase. A shorter one is a `PAUSE`."""

_TAIL = 10
"""Frames of silence imagined after the end, for a recording that is trimmed to its last word."""


class WordResult(NamedTuple):
    """A word's label, or `NOISE`, `PAUSE` or `ENDPOINT`. Times are seconds. The rest is as in `WordHypothesis`."""

    label: int
    start: float
    end: float
    emitted: float
    confidence: float
    nearest: int = -1
    speaker: int = 0
    others: tuple[tuple[int, float], ...] = ()


class DecoderResources(NamedTuple):
    """What all the streams of an engine share."""

    voices: tuple[SpeakerModel, ...]
    words: tuple[str, ...]
    """Those of all the voices. A label is a place among them."""
    pauses: tuple[int, ...]
    """The lengths of pause that matter to phrases, in frames. The longest is a `ENDPOINT`."""
    keywords: frozenset[int]
    """If there are any, nothing else is reported."""


class Decoder:
    """Use from one thread at a time."""

    def __init__(self, setup: DecoderResources, rate: int, start: float = 0.0) -> None:
        self._setup, self._start, self._rate, self._samples = setup, start, rate, 0
        self._extractor = FeatureExtractor(rate)
        self._speaker_decoder = (
            MultiSpeakerDecoder(setup.voices, setup.words) if setup.voices[1:] else SpeakerDecoder(*setup.voices)
        )
        self._noise, self._pauses = RejectionMerger(), Endpointer(setup.pauses)

    def feed(self, samples: np.ndarray) -> list[WordResult]:
        """Take any number of mono float32 samples."""
        self._samples += len(samples)
        return self._decode(self._extractor.feed(samples))

    def finish(self) -> list[WordResult]:
        """End the stream."""
        return self._decode(self._extractor.finish(_TAIL + self._speaker_decoder.lookahead)) + self._decided(
            self._break()
        )

    def resume_from(self, other: "Decoder") -> None:
        """Go on with the stream of a decoder that is asleep. A word may be beginning in what that has not decoded."""
        buffer, first = other._speaker_decoder.buffer, other._speaker_decoder.frame
        self._extractor, self._start = other._extractor, other._start + first / FRAME_RATE
        self._samples = other._samples - round(first * self._rate / FRAME_RATE)
        self._speaker_decoder.append(buffer.vectors(first, buffer.end))

    def guess(self) -> tuple[str, ...]:
        """The likeliest words that are not final."""
        words = self._setup.words
        return tuple(
            words[label] for label in self._speaker_decoder.guess() if label < len(words) and self._wanted(label)
        )

    @property
    def idle(self) -> bool:
        """Whether the room is quiet, so that no word can be near."""
        return self._speaker_decoder.idle

    def warm_up(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        self.feed(np.zeros(self._rate // 10, np.float32))
        self._decode(self._setup.voices[0].model.templates.vectors[: 4 * HANGOVER_FRAMES])
        self.finish()
        self._speaker_decoder.warm_up()

    def _decode(self, vectors: np.ndarray) -> list[WordResult]:
        speaker_decoder, decisions = self._speaker_decoder, []
        for first in range(0, len(vectors), CHUNK):
            speaker_decoder.append(vectors[first : first + CHUNK])
            limit = speaker_decoder.ready
            while speaker_decoder.frame < limit:
                decisions += self._step(limit)
        return decisions

    def _step(self, limit: int) -> list[WordResult]:
        """Match and judge up to the next thing that happens, merge the noise, time the pause, and read the clock."""
        due = max(self._pauses.due, self._speaker_decoder.heard + 1)
        rulings = self._speaker_decoder.advance(min(limit, due), in_phrase=bool(self._pauses))
        found = self._merged(rulings)
        if self._speaker_decoder.frame >= max(due, self._pauses.due):
            found += self._paused()
        return self._decided(found)

    def _merged(self, rulings: list[WordHypothesis]) -> list[WordHypothesis]:
        found = []
        for ruling in rulings:
            if not self._wanted(ruling.label):
                continue
            if ruling.label == NOISE:
                found += self._noise.add(ruling)
            else:
                found += [*self._noise.release(), ruling]
                self._pauses.begin(ruling.end)
        return found + self._noise.release() if self._speaker_decoder.idle else found

    def _paused(self) -> list[WordHypothesis]:
        """A pause has fallen due. It is put off while a word may be under way."""
        if self._speaker_decoder.guess():
            self._pauses.put_off(self._speaker_decoder.frame + HANGOVER_FRAMES // 2)
            return []
        self._pauses.reported()
        return (
            [WordHypothesis(PAUSE, self._pauses.since, self._speaker_decoder.frame)] if self._pauses else self._break()
        )

    def _break(self) -> list[WordHypothesis]:
        return [
            *self._merged(self._speaker_decoder.finalize()),
            WordHypothesis(ENDPOINT, self._pauses.since, self._speaker_decoder.frame),
        ]

    def _wanted(self, label: int) -> bool:
        return not self._setup.keywords or label in self._setup.keywords

    def _decided(self, found: list[WordHypothesis]) -> list[WordResult]:
        time, needed = (
            self._time,
            self._speaker_decoder.heard + self._speaker_decoder.lookahead + self._extractor.delay * FRAME_RATE,
        )
        return [WordResult(item.label, time(item.start), time(item.end), time(needed), *item[4:]) for item in found]

    def _time(self, frame: float) -> float:
        return round(self._start + min(frame / FRAME_RATE, self._samples / self._rate), 3)
