"""Building the confusion network: from the decoder's results, and the audio around them, to segments."""

import itertools
import math
from collections.abc import Sequence

from recognizer.decoding.decoder import Decoder, WordResult
from recognizer.phrases.boundaries import OpenEnds
from recognizer.phrases.config import PHRASES
from recognizer.phrases.segments import Segment, is_own_speech
from recognizer.search.hypothesis import NOISE


class SegmentBuilder:
    """Measures one stream's results in order. `wildcard` is the wildcard's label."""

    def __init__(self, decoder: Decoder, wildcard: int) -> None:
        self._decoder, self._wildcard = decoder, wildcard
        self._last_end = -math.inf
        self._unit, self._unit_level = 0, -math.inf
        """The number of the present inter-pausal unit, and the log power of its speech."""

    def build(self, result: WordResult, prior: float = 0.0) -> Segment | None:
        """The segment of the next result, or None if `speech_under_way` has covered all of it.

        `prior` is added to the log odds that it is a word.
        """
        if result.label == NOISE and not result.evidence:
            result = result._replace(start=max(result.start, self._last_end))
            if result.end <= result.start:
                return None
        speech = self._decoder.speech_between(result.start, result.end)
        if self._follows_silence(result.start):
            self._unit, self._unit_level = self._unit + 1, speech.level
        previous_end, self._last_end = self._last_end, result.end
        threshold = self._decoder.thresholds[result.speaker] - prior
        segment = Segment.of(result, speech, self._unit, previous_end, threshold, self._wildcard)
        self._unit_level = speech.level if segment.verified else max(speech.level, self._unit_level)
        return segment

    def with_prior(self, segment: Segment, prior: float) -> Segment:
        """A segment as it would have been built with another prior."""
        result, speech, unit = segment.result, segment.speech, segment.interpausal_unit
        threshold = self._decoder.thresholds[result.speaker] - prior
        return Segment.of(result, speech, unit, segment.previous_end, threshold, self._wildcard)

    def speech_under_way(self, word: Segment) -> Segment | None:
        """A segment for long talk by the speaker of `word`. The decoder would report that only when it ends."""
        decoder, start = self._decoder, self._last_end
        if decoder.idle or decoder.time < start + PHRASES.max_wait:
            return None
        if not is_own_speech(decoder.speech_between(start, start + PHRASES.reach), word):
            return None
        return self.build(WordResult(NOISE, start, decoder.time, decoder.emitted, 0.0))

    def uncovered_level(self, own: Sequence[Segment], following: Sequence[Segment], ends: OpenEnds) -> float:
        """The log power of the loudest speech that the search took for a pause, in a phrase or at its open ends.

        That is how a lost word shows. `own` are the segments from the phrase's first word to its last.
        """
        first, last = own[0], own[-1]
        gaps = [(before.end, after.start) for before, after in itertools.pairwise(own)]
        if ends.start:
            gaps.append((max(first.previous_end, first.start - PHRASES.touch), first.start))
        if ends.end:
            gaps.append(
                (last.end, min(following[0].start if following else self._decoder.time, last.end + PHRASES.touch))
            )
        return max((self._decoder.speech_between(*gap).level for gap in gaps if gap[0] < gap[1]), default=-math.inf)

    def _follows_silence(self, start: float) -> bool:
        gap = start - self._last_end
        if not PHRASES.silence <= gap < PHRASES.reach:
            return gap >= PHRASES.reach
        return self._decoder.silence_between(self._last_end, start, self._unit_level) >= PHRASES.silence
