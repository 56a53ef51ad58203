"""One stream, from samples to verified words.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
"""

import math
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from recognizer.decoding.multi_speaker import MultiSpeakerDecoder
from recognizer.decoding.speaker_decoder import DECODING, SpeakerDecoder, SpeakerModel
from recognizer.frontend.buffer import CHUNK, HISTORY
from recognizer.frontend.encoder import load_encoder
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.pipeline import FeatureExtractor
from recognizer.matchers.interface import GrammarState
from recognizer.search.hypothesis import WordEvidence, WordHypothesis
from recognizer.second_pass.audio_history import AudioHistory
from recognizer.verification.speech_level import Speech, longest_silence, speech_in


class WordResult(NamedTuple):
    """A verified `WordHypothesis`, with its times in seconds. Its label is a word's, the wildcard's or `NOISE`."""

    label: int
    start: float
    end: float
    emitted: float
    """How much audio was needed to make it final."""
    confidence: float
    nearest: int = -1
    speaker: int = 0
    others: tuple[tuple[int, float], ...] = ()
    evidence: WordEvidence | None = None


class DecoderResources(NamedTuple):
    """What the decoders of all the streams of an engine share."""

    speakers: tuple[SpeakerModel, ...]
    words: tuple[str, ...]
    """Those of all the speakers. A label is an index into them."""
    keywords: frozenset[int]
    """The labels to spot. If there are any, nothing else is reported."""

    @property
    def has_second_pass(self) -> bool:
        """Whether any of the speakers has one."""
        return any(speaker.verifier_resources.second_pass for speaker in self.speakers)


class Decoder:
    """Decodes a stream whose first sample is at `start` seconds. Not thread-safe: make one for each stream.

    Between two of its `steps`, the caller may set `deadline`, and may change what `grammar_state` returns.
    """

    def __init__(self, resources: DecoderResources, rate: int, start: float = 0.0) -> None:
        self._resources, self._start, self._rate, self._samples = resources, start, rate, 0
        self._duration = math.inf
        """The stream's seconds, once it has ended. No time is reported beyond them."""
        self._extractor = FeatureExtractor(rate)
        self.thresholds = [speaker.verifier_resources.threshold for speaker in resources.speakers]
        """For each speaker, the logit from which the verifier accepts a word."""
        self.grammar_state: Callable[[float], GrammarState] = lambda _: GrammarState()
        """Asked, with the `time`, whenever the search begins again after a pause."""
        self.deadline = math.inf
        """The `time` at which a step is to end, even if nothing has been found."""
        self._audio = AudioHistory(rate, load_encoder().lookahead) if resources.has_second_pass else None
        self._search: SpeakerDecoder | MultiSpeakerDecoder
        if resources.speakers[1:]:
            self._search = MultiSpeakerDecoder(resources.speakers, resources.words, self._audio)
        else:
            self._search = SpeakerDecoder(resources.speakers[0], self._audio)

    def steps(self, samples: np.ndarray | None) -> Iterator[list[WordResult]]:
        """Take any number of mono float32 samples, or None to end the stream.

        Yield what has become final, which may be nothing, whenever a word is, the search goes idle, or the deadline
        comes. The iterator must be used up.
        """
        if samples is None:
            self._duration = self._samples / self._rate
            yield from self.decode(self._extractor.finish(DECODING.tail_frames + self._search.lookahead))
            yield self._results(self._search.finalize())
        else:
            yield from self.decode(self.extract(samples))

    def extract(self, samples: np.ndarray) -> np.ndarray:
        """The first half of `steps`: run the front end. Its frame vectors must be passed to `decode` next."""
        self._samples += len(samples)
        if self._audio:
            self._audio.append(samples)
        return self._extractor.feed(samples)

    def decode(self, vectors: np.ndarray) -> Iterator[list[WordResult]]:
        """The second half of `steps`: search and verify."""
        search = self._search
        for first in range(0, len(vectors), CHUNK):
            search.append(vectors[first : first + CHUNK])
            limit = search.frames_ready
            while search.next_frame < limit:
                due = sys.maxsize if self.deadline == math.inf else self._frame_at(self.deadline)
                due, was_idle = max(due, search.frames_decoded + 1), search.idle
                hypotheses = search.advance(min(limit, due), self._grammar_state_at)
                if hypotheses or search.frames_decoded >= due or search.idle > was_idle:
                    yield self._results(hypotheses)

    def feed(self, samples: np.ndarray) -> list[WordResult]:
        """All that the `steps` over these samples make final."""
        return [result for results in self.steps(samples) for result in results]

    def finish(self) -> list[WordResult]:
        """End the stream, and return what was not final yet."""
        return [result for results in self.steps(None) for result in results]

    def resume_from(self, other: "Decoder") -> None:
        """Go on with the stream of a decoder that is idle. A word may be beginning in what that has not decoded."""
        buffer, first = other._search.buffer, other._search.next_frame
        self._extractor, self._start = other._extractor, other._start + first / FRAME_RATE
        self._samples = other._samples - round(first * self._rate / FRAME_RATE)
        self._search.append(buffer.vectors(first, buffer.end))
        if self._audio and other._audio:
            self._audio.resume_from(other._audio, first)
        elif self._audio:
            self._audio.append(np.zeros(max(0, self._samples), np.float32))

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""
        return [label for label in self._search.guess() if label < len(self._resources.words) and self._wanted(label)]

    def speech_between(self, start: float, end: float) -> Speech:
        """How much speech there was between two times, and how loud. What has left the buffer counts as silence."""
        first = max(0, self._frame_at(start), self._search.frames_decoded - HISTORY)
        return speech_in(self._search.buffer.vectors(first, max(first, self._frame_at(end))))

    def silence_between(self, start: float, end: float, level: float) -> float:
        """The seconds of the longest silence between two times, beside speech that peaks at the log power `level`."""
        oldest = max(0, self._search.frames_decoded - HISTORY)
        first = max(oldest, self._frame_at(start))
        context = max(oldest, first - DECODING.noise_floor_frames)
        vectors = self._search.buffer.vectors(context, max(first, self._frame_at(end)))
        return longest_silence(
            vectors, first - context, level - DECODING.silence_under_peak, DECODING.silence_over_floor
        )

    @property
    def idle(self) -> bool:
        """Whether the room is quiet, so that no word can be under way."""
        return self._search.idle

    @property
    def time(self) -> float:
        """How far decoding has got, in seconds."""
        return _to_milliseconds(self._start + self._search.frames_decoded / FRAME_RATE)

    @property
    def emitted(self) -> float:
        """How much audio was needed to get that far, in seconds."""
        return self._seconds(self._search.frames_decoded + self._search.lookahead + self._extractor.delay * FRAME_RATE)

    def warm_up(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        self.feed(np.zeros(self._rate // 10, np.float32))
        list(self.decode(self._resources.speakers[0].model.templates.vectors[: 4 * DECODING.hangover_frames]))
        self.finish()
        self._search.warm_up()
        self.speech_between(0, self.time)
        self.silence_between(0, self.time, 0.0)

    def _grammar_state_at(self, frame: int) -> GrammarState:
        return self.grammar_state(_to_milliseconds(self._start + frame / FRAME_RATE))

    def _results(self, hypotheses: list[WordHypothesis]) -> list[WordResult]:
        return [
            WordResult(one.label, self._seconds(one.start), self._seconds(one.end), self.emitted, *one[4:])
            for one in hypotheses
            if self._wanted(one.label)
        ]

    def _wanted(self, label: int) -> bool:
        return not self._resources.keywords or label in self._resources.keywords

    def _seconds(self, frame: float) -> float:
        return _to_milliseconds(self._start + min(frame / FRAME_RATE, self._duration))

    def _frame_at(self, time: float) -> int:
        return round((time - self._start) * FRAME_RATE)


def _to_milliseconds(seconds: float) -> float:
    """Round to three places. `round(seconds, 3)` goes through decimal digits, and is several times slower."""
    return round(seconds * 1000) / 1000
