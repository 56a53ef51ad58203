"""When the first candidate of an utterance can be decided: a few rules, as in Kaldi's `online-endpoint.h`."""

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from recognizer.confidence.scorer import ScoredWord
from recognizer.config import RecognitionConfig
from recognizer.decoding.chunking import Candidate, Chunk, Chunker
from recognizer.decoding.gaps import GAPS, GapMeter
from recognizer.decoding.gate import VadGate
from recognizer.frontend.filterbank import frames_in
from recognizer.search.hypothesis import PAUSE, PartialResult


@dataclass(frozen=True)
class EndpointConfig:
    """Lengths are in frames."""

    onset: int = 5
    """How much of a word must have been heard before it is noticed. A pause is waited for that much longer."""
    soft_onset: int = 15
    """How long a decision is put off for a word that the search is in, but that is not loud yet."""
    poll: int = 3
    """How often a decision that is put off is looked at again."""
    longest_rejection: int = 400
    """What is no phrase is reported after this long, without waiting for its end."""
    max_words: int = 256
    max_frames: int = 15_000
    """A phrase that could go on is cut at either, so that an endless one holds bounded memory."""


ENDPOINT = EndpointConfig()


class Endpointer:
    """Applies the rules to one stream."""

    def __init__(self, chunker: Chunker, config: RecognitionConfig) -> None:
        self._chunker, self._automaton = chunker, chunker.syntax.automaton
        self._abandon, self._max_delay = frames_in(config.abandon_pause), frames_in(config.max_delay)

    def is_closed(self, candidate: Candidate) -> bool:
        """Whether nothing that is said after a candidate could change it, so that it need not wait if it is sure."""
        last = candidate.chunks[-1]
        if not (last.prefix and candidate.phrase) or last.prefix.in_wildcard or self._paused_inside(last):
            return False
        return not self._chunker.reach(candidate.phrase)[1]

    def wait(self, candidates: Sequence[Candidate], best: PartialResult, frame: int, most: int | None = None) -> int:
        """For how many more frames to wait, if no more is said. With `most`, no pause needs to be longer than that."""
        first, last = candidates[0], candidates[-1]
        if self._cannot_grow(first, candidates[1:], best.settled, frame):
            return 0
        pause = max(self._pause(chunk) for chunk in (last.chunks[-1:] if last.phrase else last.chunks))
        pause = min(pause, most or pause)
        overdue = frame - last.words[-1].end - pause
        if overdue < 0 or best.current == self._automaton.wildcard:
            return max(-overdue, ENDPOINT.poll * (overdue >= 0))
        if overdue >= self._max_delay:
            return 0
        quiet, paused = pause, True
        if not self.is_closed(last):
            quiet, paused = GapMeter(self._chunker.buffer, last.words).trailing_pause(last.words[-1].end, frame)
        in_a_word = best.current >= 0 and overdue < ENDPOINT.soft_onset
        return min(max(pause - quiet, ENDPOINT.poll * (in_a_word or not paused)), self._max_delay - overdue)

    def wait_for_sound(self, found: Sequence[ScoredWord], best: PartialResult, gate: VadGate) -> int:
        """The same for what holds no word. It ends at a silence or a pause, and is cut when it has grown long."""
        if gate.silent_since is not None or gate.frame - (gate.start or 0) > ENDPOINT.longest_rejection:
            return 0
        return found[-1].end + GAPS.touch - gate.frame if found and best.current == PAUSE else sys.maxsize

    def _cannot_grow(self, first: Candidate, later: Sequence[Candidate], settled: int, frame: int) -> bool:
        """It cannot if another phrase follows, if another has surely begun, or if it is too long."""
        length = frame - first.words[0].start
        if later and first.phrase and not self._paused_inside(first.chunks[-1]) and later[0].words[0].end <= settled:
            prefix = later[0].chunks[-1].prefix
            if not (prefix and prefix.onward & self._automaton.policy.retractions):
                return True
        return (
            any(one.phrase for one in later)
            or (len(first.chunks) > 1 and length > ENDPOINT.longest_rejection)
            or len(first.words) >= ENDPOINT.max_words
            or length > ENDPOINT.max_frames
        )

    def _pause(self, chunk: Chunk) -> int:
        """The pause after which a chunk has ended, as the table in docs/grammars.md gives it."""
        prefix, usual, rules = chunk.prefix, self._chunker.pause, self._automaton.policy.rules
        if not (prefix and (prefix.onward or prefix.in_wildcard or self._paused_inside(chunk))):
            return GAPS.touch
        usual *= 2 if prefix.in_number else 1
        own = (frames_in(rules[rule].pause or 0) if rule in rules else 0 for rule in prefix.onward)
        pause = max((one or usual for one in own), default=usual)
        is_half = not prefix.complete or (chunk.active(prefix.onward) and not chunk.active(prefix.complete))
        return max(pause, self._abandon if is_half else 0) + ENDPOINT.onset

    def _paused_inside(self, chunk: Chunk) -> bool:
        """After a long pause the speaker may have begun again, and only the next words can tell."""
        return any(after.start - before.end >= self._chunker.pause for before, after in itertools.pairwise(chunk.words))
