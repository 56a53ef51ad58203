"""What a stream has made final. A word is never taken back, and never reported twice."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.chunking import Candidate
from recognizer.decoding.gaps import GAPS
from recognizer.decoding.posterior import Reading, Verdict, word_confidence
from recognizer.decoding.results import Decision, WordResult
from recognizer.decoding.speaker import SpeakerModel
from recognizer.search.hypothesis import WordHypothesis


class Transcript:
    """Makes the results of one stream. `seconds` gives the time of a frame."""

    def __init__(self, seconds: Callable[[int], float], alternatives: int) -> None:
        self._seconds, self._alternatives = seconds, alternatives
        self._reported: list[ScoredWord] = []
        """The final words that no decision has covered yet."""
        self.accepted_until = 0
        """The end of the last accepted phrase. Its speech casts no doubt on the next."""

    def is_new(self, word: ScoredWord | WordHypothesis) -> bool:
        """Whether a word comes after those that are final."""
        return not self._reported or _middle(word) >= self._reported[-1].end

    def agrees_with(self, words: Sequence[ScoredWord]) -> bool:
        """Whether the final words within a phrase are those that it has there."""
        inside = [one.label for one in self._reported if words[0].start <= _middle(one) < words[-1].end]
        return inside == [one.label for one in words if one.template >= 0 and not self.is_new(one)]

    def move_to(self, frame: int) -> None:
        """Forget the words before the frame at which the search begins again."""
        self._reported = [word for word in self._reported if _middle(word) >= frame]

    def waiting(self, reading: Reading) -> ScoredWord | None:
        """The first of a reading's words that is not final."""
        return next(filter(self.is_new, _in_grammar(reading.candidates)), None)

    def sure_words(self, reading: Reading, settled: int, speaker: SpeakerModel) -> Iterator[WordResult]:
        """Make final the words up to the frame `settled`, as far as the first that is in doubt."""
        while word := self.waiting(reading):
            confidence = word_confidence(reading.kept[word], speaker.weights[0]) if word.end <= settled else 0
            if confidence < speaker.needed:
                return
            self._reported.append(word)
            yield self._result(word, dict.fromkeys(word.competitors, 0.0) | {word.label: confidence}, speaker)

    def conclude(
        self, verdict: Verdict, sounds: Sequence[ScoredWord], speaker: SpeakerModel, in_a_pause: bool
    ) -> tuple[list[WordResult | Decision], int]:
        """The results up to the end of a verdict's candidate, and that frame. A refusal covers touching sounds."""
        candidate, *later = verdict.candidates
        start, end = candidate.words[0].start, candidate.words[-1].end
        before = [replace(one, end=min(one.end, start)) for one in sounds if _middle(one) < start]
        results: list[WordResult | Decision] = [self.unknown(before, speaker, False)] if before else []
        chances = {one: verdict.labels_at(one) for one in candidate.words if one.template >= 0}
        words = {one: self._result(one, dict(own), speaker) for one, own in chances.items()}
        # Some word must have been said there. Among others it need only be likelier than not, as nobody acts on it.
        needed = speaker.needed if len(words) == 1 else min(speaker.needed, 0.5)
        for word in filter(self.is_new, _in_grammar([candidate])):
            if not verdict.refusal or sum(chances[word].values()) >= needed:
                self._reported.append(word)
                results.append(words[word])
        if not verdict.refusal:
            self.accepted_until = end
        elif not later:
            for sound in sounds:
                end = max(end, sound.end) if sound.start - end < GAPS.touch else end
        times, is_last = (self._seconds(start), self._seconds(end)), in_a_pause and not later
        results.append(
            Decision(*times, verdict.refusal, speaker.number, [*words.values()], candidate.phrase, verdict, is_last)
        )
        return results, end

    def unknown(self, sounds: Sequence[ScoredWord], speaker: SpeakerModel, is_last: bool) -> Decision:
        """The decision on sounds that are no words. If there are none, it has no length."""
        words = [
            self._result(one, {one.label: 1 / (1 + math.exp(-one.logit))}, speaker)
            for one in sounds
            if one.template >= 0
        ]
        start, end = (sounds[0].start, sounds[-1].end) if sounds else (0, 0)
        return Decision(self._seconds(start), self._seconds(end), "unknown", speaker.number, words, is_last=is_last)

    def _result(self, word: ScoredWord, probabilities: dict[int, float], speaker: SpeakerModel) -> WordResult:
        confidence = probabilities.pop(word.label)
        others = (
            sorted(probabilities.items(), key=lambda one: -one[1])[: self._alternatives] if self._alternatives else ()
        )
        return WordResult(
            word.label, self._seconds(word.start), self._seconds(word.end), confidence, speaker.number, others
        )


def _in_grammar(candidates: Sequence[Candidate]) -> Iterator[ScoredWord]:
    """The words that stand where the grammar allows them. Only those become final."""
    chunks = (chunk for candidate in candidates for chunk in candidate.chunks if chunk.prefix)
    return (word for chunk in chunks for word in chunk.words if word.template >= 0)


def _middle(word: ScoredWord | WordHypothesis) -> int:
    """A frame that is in a word whatever another path makes of its ends."""
    return (word.start + word.end) // 2
