"""From the hypotheses of a search to the readings that the posterior weighs."""

import functools
import itertools
import math
import sys
from collections.abc import Iterator, Sequence

from recognizer.confidence.context_features import CONTEXT
from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.chunking import Candidate, Chunker
from recognizer.decoding.gaps import GAPS, Gap, GapMeter
from recognizer.decoding.posterior import (
    SLIP,
    PathFeatures,
    Reading,
    Weights,
    WordFeatures,
    gain_if_dropped,
    path_score,
)
from recognizer.decoding.speaker import ScoredHypothesis
from recognizer.decoding.transcript import Transcript
from recognizer.events import Reason
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.search.dtw import dtw

_BEAM = 7.0
"""A reading whose score is this far behind the best has no say."""
_CLEAR = 2.0
"""The logit of a word that vouches for the phrase before it."""
_LEAST_GAP = 0.5
"""A gap between two words counts only if it holds about a frame of sound, so that length alone is no doubt."""
_USUAL_SPREAD = 1.0
"""How much fainter than the loudest of them a person's own words often are, as a log power."""


class Reader:
    """Reads the hypotheses of one stream. No phrase may contradict the `transcript`."""

    def __init__(self, chunker: Chunker, transcript: Transcript) -> None:
        self._chunker, self._buffer, self._wildcard = chunker, chunker.buffer, chunker.syntax.automaton.wildcard
        self._transcript = transcript
        self._latest: tuple[list[ScoredWord], Reading] | None = None
        self._features = functools.lru_cache(64)(functools.partial(_features, self._buffer))
        self.last_frame = sys.maxsize
        """The last whole frame of the stream, once that has ended."""

    def likeliest(self, found: list[ScoredWord], weights: Weights) -> Reading:
        """The best reading of one path, without its gaps."""
        if not (self._latest and self._latest[0] == found):
            *_, reading = self._variants(0, found, _loudest(found), weights, 0)
            self._latest = found, self._chunked(reading, found)
        return self._latest[1]

    def readings(self, hypotheses: Sequence[ScoredHypothesis], weights: Weights, frame: int) -> list[Reading]:
        """The readings of some paths up to `frame`. The place to be decided is the first candidate of the best."""
        loudest, scored = _loudest(hypotheses[0][1]), list[tuple[float, Reading, Sequence[ScoredWord]]]()
        for distance, found in hypotheses:
            variants = self._variants(distance, found, loudest, weights, -_BEAM)
            scored += [(path_score(reading, weights), reading, found) for reading in variants]
        least = max([score for score, _, _ in scored]) - _BEAM
        ranked = [(score, self._chunked(reading, found), found) for score, reading, found in scored if score > least]
        chunked = [one[1:] for one in sorted(ranked, key=lambda one: -one[0] - one[1].slips * math.log(SLIP))]
        place = next((reading.candidates[0].words for reading, _ in chunked if reading.candidates), None)
        return [self._at(place, *one, frame) if place else one[0] for one in chunked]

    def _variants(
        self, distance: float, found: Sequence[ScoredWord], loudest: ScoredWord | None, weights: Weights, least: float
    ) -> Iterator[Reading]:
        """A path with all its words, then without the poorest, the two poorest and so on while they gain `least`."""
        words, kept, gains = [word for word in found if word.template >= 0], {}, []
        for before, word, then in zip([None, *words], words, [*words[1:], None], strict=False):
            is_inside = bool(before and then and max(word.start - before.end, then.start - word.end) < GAPS.touch)
            kept[word] = self._features(word, then, loudest or word, is_inside)
            if (gain := gain_if_dropped(kept[word], weights)) >= least:
                gains.append((gain, word))
        dropped: dict[ScoredWord, WordFeatures] = {}
        yield Reading(PathFeatures(distance), kept, dropped, [])
        for _, word in sorted(gains, key=lambda one: -one[0]):
            kept, dropped = {one: own for one, own in kept.items() if one is not word}, dropped | {word: kept[word]}
            yield Reading(PathFeatures(distance), kept, dropped, [])

    def _chunked(self, reading: Reading, found: Sequence[ScoredWord]) -> Reading:
        candidates = self._chunker.candidates(
            [one for one in found if one in reading.kept or one.label == self._wildcard]
        )
        return Reading(*reading[:3], candidates, sum([one.refusal is not None for one in candidates]))

    def _at(self, place: Sequence[ScoredWord], reading: Reading, found: Sequence[ScoredWord], frame: int) -> Reading:
        """Keep a reading's candidates from the one that most overlaps a place on, and measure the gaps of that."""
        start, end, candidates = place[0].start, place[-1].end, reading.candidates
        overlaps = [min(end, one.words[-1].end) - max(start, one.words[0].start) for one in candidates]
        if max(overlaps, default=0) <= 0:
            return reading._replace(candidates=[])
        own, *later = candidates[(index := overlaps.index(max(overlaps))) :]
        words, phrase, measured, beside = own.words, own.phrase, list[tuple[Gap, Reason]](), list[ScoredWord]()
        if phrase and own.refusal in (None, "inactive"):
            earlier = [one.words[-1].end for one in candidates[:index] if one.phrase]
            following = later[0].words if later and later[0].phrase else ()
            reach = self._chunker.reach(phrase)
            limits = max([self._transcript.accepted_until, *earlier]), following[0].start if following else frame
            measured = list(self._gaps(words, reach, limits, found))
            beside += following if following and following[0].start - words[-1].end < reach[1] else ()
            own = own if own.refusal or self._transcript.agrees_with(words) else own._replace(refusal="uncertain")
        times = self._chunker.seconds(words[0].start), self._chunker.seconds(words[-1].end)
        addressed = self._chunker.context.is_addressed(phrase and phrase.rule, *times) or self._is_chained(own, later)
        return Reading(*reading[:3], [own, *later], reading.slips, measured, beside, addressed)

    def _is_chained(self, candidate: Candidate, later: Sequence[Candidate]) -> bool:
        """Whether a phrase is in one breath with one that was accepted or is clear, and so is no mere talk either."""
        if not candidate.phrase or self._chunker.context.is_guarded(candidate.phrase.rule):
            return False
        accepted, following = self._transcript.accepted_until, later[0].words[0] if later and later[0].phrase else None
        if accepted and candidate.words[0].start - accepted < GAPS.touch:
            return True
        return bool(following and following.logit > _CLEAR and following.start - candidate.words[-1].end < GAPS.touch)

    def _gaps(
        self, words: Sequence[ScoredWord], reach: tuple[int, int], limits: tuple[int, int], found: Sequence[ScoredWord]
    ) -> Iterator[tuple[Gap, Reason]]:
        """Those between the words, and beyond each open end. They stop at the `limits`, and at sounds to ignore."""
        meter, ignored = GapMeter(self._buffer, words), [one for one in found if one.label > self._wildcard]

        def after(word: ScoredWord, end: int, touch: int = GAPS.touch) -> Gap:
            end = min([end, *(one.start for one in ignored if one.start >= word.end)])
            return meter.measure(word.end, end, False, touch)

        def before(word: ScoredWord, start: int, touch: int = GAPS.touch) -> Gap:
            start = max(
                [start, word.start - CONTEXT.left_frames, *(one.end for one in ignored if one.end <= word.start)]
            )
            return meter.measure(start, word.start, True, touch)

        for first, second in itertools.pairwise(words):
            if second.start > first.end and first.template >= 0 <= second.template:
                gap = max(after(first, second.start), before(second, first.end))
                if gap.speech + gap.sound > _LEAST_GAP:  # where the search found nothing, a word may have been lost
                    yield (
                        gap,
                        "extra_speech" if any(first.end <= one.start < second.start for one in found) else "uncertain",
                    )
        if reach[0] and words[0].template >= 0:
            yield before(words[0], limits[0], reach[0]), "extra_speech"
        if reach[1] and words[-1].template >= 0:
            gap, last = after(words[-1], limits[1], reach[1]), self.last_frame
            ends_here = last < min(limits[1], words[-1].end + GAPS.reach)
            yield gap._replace(cut=meter.loudness(last)) if ends_here else gap, "extra_speech"


def _loudest(found: Sequence[ScoredWord]) -> ScoredWord | None:
    """The loudest of the likely words, which is taken to be the user's."""
    return max([word for word in found if word.logit > 0], key=lambda word: word.level, default=None)


def _features(
    buffer: FeatureBuffer, word: ScoredWord, then: ScoredWord | None, loudest: ScoredWord, is_inside: bool
) -> WordFeatures:
    """Measure a word beside the next and the loudest. `is_inside` says that others touch it on both sides."""
    logit, seconds = _clipped(word.logit), min((word.end - word.start) / FRAME_RATE, 1)
    doubt, faintness = math.log1p(math.exp(-logit)), min(max(loudest.level - word.level - _USUAL_SPREAD, 0), 4)
    return WordFeatures(
        isolated_logit=_clipped(word.isolated_logit),
        belief=logit + doubt,
        doubt=doubt,
        support=logit * seconds,
        seconds=seconds,
        other_voice=max(loudest.voice - word.voice, 0),
        faintness=faintness,
        distortion=word.distortion,
        aside=0 if is_inside else min(max(faintness - _USUAL_SPREAD, 0), 1.5) * (1 + logit + doubt) / 3,
        haste=max(word.haste - (loudest is not word) * max(loudest.haste, 0), 0),
        false_start=_false_start(buffer, word, then) if then and then.start - word.end < GAPS.reach else 0,
        whisper_distance=word.whisper[0],
        whisper_excess=word.whisper[1],
        whisper_worst=word.whisper[2],
    )


def _false_start(buffer: FeatureBuffer, word: ScoredWord, then: ScoredWord) -> float:
    length = word.end - word.start
    shortness = min(2 * max(word.haste, math.log((then.end - then.start) / length)) - 0.5, 1)
    if shortness <= 0:
        return 0
    beginning = buffer.features(then.start, min(then.start + length, then.end))
    return shortness * min(max(2 - dtw(buffer.features(word.start, word.end), beginning).distance, 0), 1)


def _clipped(logit: float) -> float:
    return min(max(logit, -CONTEXT.max_logit), CONTEXT.max_logit)
