"""From the hypotheses of a search to the parses that the posterior weighs."""

import itertools
import math
import sys
from collections.abc import Iterator, Sequence

from recognizer.confidence.context_features import CONTEXT
from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.chunking import Candidate, Chunker
from recognizer.decoding.gaps import GAPS, Gap, GapMeter
from recognizer.decoding.posterior import SLIP, Parse, PathFeatures, Weights, gain_if_dropped, path_score
from recognizer.decoding.speaker import ScoredHypothesis
from recognizer.decoding.transcript import Transcript
from recognizer.decoding.word_evidence import Baseline
from recognizer.events import Reason

_BEAM = 7.0
"""A parse whose score is this far behind the best has no say."""
_PLAUSIBLE, _CLEAR = -2.0, 2.0
"""The logits of a word that is worth waiting for, and of one that vouches for the phrase before it."""


class Parser:
    """Parses the hypotheses of one stream. No phrase may contradict the `transcript`."""

    def __init__(self, chunker: Chunker, transcript: Transcript) -> None:
        self._chunker, self._buffer, self._wildcard = chunker, chunker.buffer, chunker.syntax.automaton.wildcard
        self._transcript = transcript
        self.last_frame = sys.maxsize
        """The last whole frame of the stream, once that has ended."""

    def plausible(self, found: Sequence[ScoredWord]) -> list[Candidate]:
        """The candidates of one path, without the words that the verifier rules out. The posterior has no say yet."""
        return self._chunker.candidates(
            [one for one in found if (one.logit > _PLAUSIBLE if one.template >= 0 else one.label == self._wildcard)]
        )

    def may_lack_a_word(self, words: Sequence[ScoredWord], found: Sequence[ScoredWord]) -> bool:
        """Whether a path `found` more than these words and faint noise, up to the last of them."""
        return any(
            one.template >= 0
            or _holds_sound(GapMeter(self._buffer, words).measure(one.start, one.end, False, sys.maxsize))
            for one in found[: found.index(words[-1])]
            if one not in words
        )

    def parses(self, hypotheses: Sequence[ScoredHypothesis], weights: Weights, frame: int) -> list[Parse]:
        """The parses of some paths up to `frame`. The place to be decided is the first candidate of the best."""
        baseline = Baseline(self._buffer, hypotheses[0][1])
        scored = [
            (path_score(parse, weights), parse, found)
            for distance, found in hypotheses
            for parse in _variants(distance, found, baseline, weights)
        ]
        least = max([score for score, _, _ in scored]) - _BEAM
        ranked = [(score, self._chunked(parse, found), found) for score, parse, found in scored if score > least]
        chunked = [one[1:] for one in sorted(ranked, key=lambda one: -one[0] - one[1].slips * math.log(SLIP))]
        place = next((parse.candidates[0].words for parse, _ in chunked if parse.candidates), None)
        return [self._at(place, *one, frame) if place else one[0] for one in chunked]

    def _chunked(self, parse: Parse, found: Sequence[ScoredWord]) -> Parse:
        words = [one for one in found if one in parse.kept or one.label == self._wildcard]
        candidates = self._chunker.candidates(words)
        return Parse(*parse[:3], candidates, sum([one.refusal is not None for one in candidates]))

    def _at(self, place: Sequence[ScoredWord], parse: Parse, found: Sequence[ScoredWord], frame: int) -> Parse:
        """Keep a parse's candidates from the one that most overlaps a place on, and measure the gaps of that."""
        start, end, candidates = place[0].start, place[-1].end, parse.candidates
        overlaps = [min(end, one.words[-1].end) - max(start, one.words[0].start) for one in candidates]
        if max(overlaps, default=0) <= 0:
            return parse._replace(candidates=[])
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
        addressed = self._chunker.context.is_addressed(phrase and phrase.rule, *times)
        return Parse(*parse[:3], [own, *later], parse.slips, measured, beside, addressed, self._is_chained(own, later))

    def _is_chained(self, candidate: Candidate, later: Sequence[Candidate]) -> bool:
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
                if _holds_sound(gap):  # where the search found nothing, a word may have been lost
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


def _holds_sound(gap: Gap) -> bool:
    """A gap between two words counts only if it holds about a frame of sound, so that length alone is no doubt."""
    return gap.speech + gap.sound > 0.5


def _variants(distance: float, found: Sequence[ScoredWord], baseline: Baseline, weights: Weights) -> Iterator[Parse]:
    """A path with all its words, then without the poorest, the two poorest and so on, while each is within the beam."""
    words = [word for word in found if word.template >= 0]
    features = {word: baseline.features(words, place) for place, word in enumerate(words)}
    gains = {word: gain_if_dropped(own, weights) for word, own in features.items()}
    poorest = sorted([word for word in words if gains[word] >= -_BEAM], key=gains.__getitem__, reverse=True)
    for count in range(len(poorest) + 1):
        dropped = {word: features[word] for word in poorest[:count]}
        kept = {word: own for word, own in features.items() if word not in dropped}
        yield Parse(PathFeatures(distance), kept, dropped, [])
