"""What a stream has made final. A word is never taken back, and never reported twice."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.chunking import Candidate
from recognizer.decoding.gaps import GAPS
from recognizer.decoding.posterior import Verdict
from recognizer.decoding.results import Decision, Result, WordResult
from recognizer.decoding.speaker import SpeakerModel
from recognizer.search.hypothesis import Span, middle


class Transcript:
    """Makes the results of one stream. `seconds` gives the time of a frame."""

    def __init__(self, seconds: Callable[[int], float]) -> None:
        self._seconds = seconds
        self._reported: list[ScoredWord] = []
        """The final words that no decision has covered yet."""
        self.accepted_until = 0
        """The end of the last accepted phrase. Its speech casts no doubt on the next."""

    def is_new(self, word: Span) -> bool:
        """Whether a word comes after those that are final."""
        return not self._reported or middle(word) >= self._reported[-1].end

    def agrees_with(self, words: Sequence[ScoredWord]) -> bool:
        """Whether the final words within a phrase are those that it has there."""
        inside = [one.label for one in self._reported if words[0].start <= middle(one) < words[-1].end]
        return inside == [one.label for one in words if one.template >= 0 and not self.is_new(one)]

    def move_to(self, frame: int) -> None:
        """Forget the words before the frame at which the search begins again."""
        self._reported = [word for word in self._reported if middle(word) >= frame]

    def waiting(self, candidates: Sequence[Candidate]) -> ScoredWord | None:
        """The first word of some candidates that is not final."""
        return next(filter(self.is_new, _in_grammar(candidates)), None)

    def add(self, word: ScoredWord, confidence: float, speaker: SpeakerModel) -> WordResult:
        """Make the waiting word final before its phrase is decided."""
        self._reported.append(word)
        return self._result(word, dict.fromkeys(word.competitors, 0.0) | {word.label: confidence}, speaker)

    def conclude(
        self, verdict: Verdict, sounds: Sequence[ScoredWord], speaker: SpeakerModel
    ) -> tuple[list[Result], int]:
        """The results up to the end of a verdict's candidate, and that frame.

        A refusal covers touching sounds. A word that the last phrase was accepted without stays a mere sound, since it
        might pass for a phrase if it were decoded again by itself.
        """
        candidate, *later = verdict.candidates
        start, end = candidate.words[0].start, candidate.words[-1].end
        before = [replace(one, end=min(one.end, start)) for one in sounds if middle(one) < start]
        results = self.unknown(before, speaker)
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
        times = self._seconds(start), self._seconds(end)
        results.append(Decision(*times, verdict.refusal, speaker.number, [*words.values()], candidate.phrase, verdict))
        dropped = [] if later else sorted([one for one in verdict.parse.dropped if end <= one.start], key=middle)
        return results + self.unknown(dropped, speaker), max([end, *(one.end for one in dropped)])

    def unknown(self, sounds: Sequence[ScoredWord], speaker: SpeakerModel) -> list[Result]:
        """The decision on sounds that are no words, if there are any."""
        if not sounds:
            return []
        nearest = (one for one in sounds if one.template >= 0)
        words = [self._result(one, {one.label: 1 / (1 + math.exp(-one.logit))}, speaker) for one in nearest]
        return [
            Decision(self._seconds(sounds[0].start), self._seconds(sounds[-1].end), "unknown", speaker.number, words)
        ]

    def _result(self, word: ScoredWord, probabilities: dict[int, float], speaker: SpeakerModel) -> WordResult:
        confidence = probabilities.pop(word.label)
        others = sorted(probabilities.items(), key=lambda one: -one[1])
        return WordResult(
            word.label, self._seconds(word.start), self._seconds(word.end), confidence, speaker.number, others
        )


def _in_grammar(candidates: Sequence[Candidate]) -> Iterator[ScoredWord]:
    """The words that stand where the grammar allows them. Only those become final."""
    chunks = (chunk for candidate in candidates for chunk in candidate.chunks if chunk.prefix)
    return (word for chunk in chunks for word in chunk.words if word.template >= 0)
