"""Decoding a stream with one speaker's profile: a matcher that the VAD gates, and then the verifier."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import GrammarState, MatcherFactory
from recognizer.search.hypothesis import WordHypothesis
from recognizer.second_pass.audio_history import AudioHistory
from recognizer.templating.model import TemplateModel
from recognizer.verification.verifier import VerifierResources, WordVerifier


@dataclass(frozen=True)
class DecodingConfig:
    hangover_frames: int = 10
    """The silence after which the matcher may go idle."""
    preroll_frames: int = 8
    """How far before a sound it begins again, for the sake of a soft onset."""
    tail_frames: int = 10
    """The silence that is imagined after the stream's end, for a recording that is trimmed to its last word."""
    speaker_context_frames: int = 30
    """The speech before a word that helps to tell who said it. It is less than the pause when people take turns."""
    silence_under_peak: float = 10.5
    """Between words, a frame is silent if it is this log power, 46 dB, under their peak."""
    silence_over_floor: float = 1.2
    """It is also silent if it is within this log power, 5 dB, of the noise floor."""
    noise_floor_frames: int = 100
    """How far back that floor is looked for."""


DECODING = DecodingConfig()


class SpeakerModel(NamedTuple):
    """What all the streams that are decoded with one profile share."""

    model: TemplateModel
    matcher_factory: MatcherFactory
    verifier_resources: VerifierResources


class SpeakerDecoder:
    """Finds and verifies one speaker's words in one stream, and skips the search in silence. Not thread-safe."""

    def __init__(self, speaker: SpeakerModel, audio: AudioHistory | None) -> None:
        self.buffer = FeatureBuffer(speaker.model.projection)
        self._matcher = speaker.matcher_factory(self.buffer)
        self._verifier = WordVerifier(speaker.verifier_resources, self.buffer, audio)
        self.lookahead = self._matcher.lookahead
        self.next_frame = 0
        self.frames_decoded = 0
        """The furthest that `next_frame` has been. That goes back a little when a silence ends."""
        self.idle = True
        """Whether the matcher is not running, since there is silence."""
        self._idle_since = 0

    def append(self, vectors: np.ndarray) -> None:
        """Add at most `CHUNK` frame vectors to the buffer."""
        self.buffer.append(vectors)

    @property
    def frames_ready(self) -> int:
        """The frame before which the buffer has enough to decode."""
        return self.buffer.end - self.lookahead

    def advance(self, limit: int, grammar_state: Callable[[int], GrammarState]) -> list[WordHypothesis]:
        """Decode towards the frame `limit`, stopping early if a hypothesis is decided or `idle` changes.

        `grammar_state` is asked, with the frame, where in the grammar the matcher is to begin when a silence ends.
        """
        if self.idle:
            self._skip_silence(limit, grammar_state)
            return []
        limit = min(limit, self._verifier.deadline_frame)
        silence = self.buffer.next_silence(min(self.frames_decoded, limit), limit, DECODING.hangover_frames)
        consumed, hypotheses = self._matcher.advance(self.next_frame, min(silence + 1, limit))
        self.next_frame += consumed
        self.frames_decoded = max(self.frames_decoded, self.next_frame)
        decided = self._verify(hypotheses)
        if self.next_frame >= self._verifier.deadline_frame:
            decided += self._verifier.poll(self.next_frame, more_coming=bool(self._matcher.guess()))
        if self.next_frame > silence and self._matcher.idle:
            decided += self.finalize()
        return decided

    def finalize(self) -> list[WordHypothesis]:
        """Decide all that is open, and go idle."""
        if self.idle:
            return []
        self.idle, self._idle_since = True, self.next_frame
        return self._verify(self._matcher.finalize()) + self._verifier.flush(self.next_frame)

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""
        return [] if self.idle else self._verifier.guess() + self._matcher.guess()

    def warm_up(self) -> None:
        """Have the verifier score a word, whatever the matcher found."""
        self._verifier.submit(WordHypothesis(0, 0, 2, 0), 2)

    def _skip_silence(self, limit: int, grammar_state: Callable[[int], GrammarState]) -> None:
        """Pass over silent frames, and restart the matcher a little before the first that is not."""
        self.next_frame = self.frames_decoded = self.buffer.next_active(self.next_frame, limit)
        if self.next_frame < limit:
            self.frames_decoded += 1
            self.next_frame = max(self.next_frame - DECODING.preroll_frames, self._idle_since)
            self.idle = False
            self._matcher.restart(self.next_frame, grammar_state(self.frames_decoded))

    def _verify(self, hypotheses: list[WordHypothesis]) -> list[WordHypothesis]:
        return [decided for one in hypotheses for decided in self._verifier.submit(one, self.next_frame)]
