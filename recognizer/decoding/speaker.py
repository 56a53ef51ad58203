"""Both passes of one speaker's profile, on one stream."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recognizer.confidence.scorer import ScoredWord, ScorerResources, WordScorer
from recognizer.decoding.posterior import Weights
from recognizer.frontend.buffer import FeatureBuffer, Window
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.matchers.factory import CompiledSearch
from recognizer.matchers.interface import MatcherFactory, Rules
from recognizer.search.hypothesis import NOISE, PartialResult, WordHypothesis
from recognizer.second_pass.rescorer import Rescored, Rescorer, SecondPass
from recognizer.second_pass.whisper import LEAD_FRAMES, TAIL_FRAMES

ScoredHypothesis = tuple[float, list[ScoredWord]]
"""How far a path is behind the best, and all that it found, `NOISE` included."""


class SpeakerModel(NamedTuple):
    """What all the streams that are decoded with one profile share."""

    number: int
    compiled: CompiledSearch
    matcher_factory: MatcherFactory
    scorer: ScorerResources
    second_pass: SecondPass | None
    weights: tuple[Weights, Weights]
    """Those of the posterior after each pass."""
    needed: float
    needed_if_chained: float
    """The least confidence that is accepted. The second is lower only where there is no grammar."""
    labels: Sequence[int]
    """For each of the profile's labels, that of the engine, whose words are those of all the speakers.

    When words are spotted, the wildcard's is `NOISE`.
    """


class Audio(Window):
    """The recent samples of a stream."""

    def __init__(self, rate: int) -> None:
        super().__init__()
        self.rate = rate

    def append(self, samples: np.ndarray, keep_from: int) -> None:
        """Add samples. Those before the frame `keep_from` are no longer needed."""
        self.extend(len(samples), keep_from * self.rate // FRAME_RATE)[: len(samples)] = samples

    def cut(self, start: int, end: int) -> np.ndarray:
        """The samples of some frames and a millisecond more. There is silence where the stream has none."""
        first, count = start * self.rate // FRAME_RATE, (end - start) * self.rate // FRAME_RATE + self.rate // 1000
        samples = self.rows(first, first + count)
        return np.pad(samples, (0, count - len(samples)))


class Speaker:
    """Finds and scores one speaker's words in one stream. Not thread-safe.

    A word that ends at a frame which `is_lead_in` is mere sound.
    """

    def __init__(self, model: SpeakerModel, is_lead_in: Callable[[int], bool]) -> None:
        self.model, self.buffer, self._is_lead_in = model, FeatureBuffer(model.compiled.model.projection), is_lead_in
        self.matcher = model.matcher_factory(self.buffer)
        self.scorer = WordScorer(model.scorer, self.buffer, model.labels)
        self._rescorer = model.second_pass and Rescorer(model.second_pass, model.compiled, self.buffer)
        self._rescored: tuple[object, Rescored] | None = None

    def best_path(self) -> PartialResult:
        """The search's partial result, with the engine's label for what it is in."""
        words, settled, current = self.matcher.partial_result()
        return PartialResult(words, settled, self.model.labels[current] if current >= 0 else current)

    def score(self, words: Sequence[WordHypothesis], frame: int) -> list[ScoredWord]:
        """Score one path, with the context that there is before `frame`."""
        if words and self._is_lead_in(words[0].end):
            words = [WordHypothesis(NOISE, one.start, one.end) if self._is_lead_in(one.end) else one for one in words]
        return self.scorer.score(words, frame)

    def first_pass(self, horizon: int, frame: int) -> list[ScoredHypothesis]:
        """The N best paths up to `frame`."""
        return [(one.score, self.score(one.words, frame)) for one in self.matcher.n_best(horizon)] or [(0.0, [])]

    def second_pass(
        self, audio: Audio, found: Sequence[ScoredWord], start: int, horizon: int, frame: int, rules: Rules
    ) -> list[ScoredHypothesis]:
        """The N best paths around what the first pass `found` since `start`. There are none if the budget is spent."""
        first = max(0, min(one.start for one in found) - LEAD_FRAMES)
        end = min(frame, max(one.end for one in found) + TAIL_FRAMES)
        if not self._rescored or self._rescored[0] != (start, end):
            if not (self._rescorer and self._rescorer.affords(end - first, frame)):
                return []
            samples = audio.cut(first, end)
            self._rescored = (
                (start, end),
                self._rescorer.rescore(samples, audio.rate, max(start, first), end, rules, horizon),
            )
        hypotheses, distances = self._rescored[1]

        def scored(words: Sequence[WordHypothesis]) -> list[ScoredWord]:
            pairs = zip(words, self.score(words, frame), strict=True)
            return [replace(own, whisper=distances.get(word, own.whisper)) for word, own in pairs]

        return [(one.score, scored(one.words)) for one in hypotheses]
