"""Searching an utterance again on both passes' distances, within a budget that is counted in audio time."""

import functools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import CHUNK, FeatureBuffer
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.matchers.factory import CompiledSearch
from recognizer.matchers.interface import Rules
from recognizer.search.dtw import align
from recognizer.search.hypothesis import Hypothesis, WhisperDistances, WordHypothesis
from recognizer.second_pass.references import References
from recognizer.second_pass.whisper import WhisperEncoder

BUDGET = 20 * FRAME_RATE
"""The frames that a stream can save up to have encoded. It earns one for each frame of its audio."""
_USUAL_WEIGHT = 0.4
"""The least weight that the encoder gets for a typical voice."""
_WINDOW = 6
"""The frames in 120 ms."""


class SecondPass(NamedTuple):
    """What all the streams of one profile share."""

    encoder: WhisperEncoder
    references: References

    @property
    def trust(self) -> float:
        """How far the posterior's weights go from the first pass's to the second's. It is 1 for most voices."""
        return min(1.0, float(self.references.weight) / _USUAL_WEIGHT)


class Rescored(NamedTuple):
    hypotheses: list[Hypothesis]
    distances: dict[WordHypothesis, WhisperDistances]


class Rescorer:
    """The second pass of one stream with one profile. Not thread-safe."""

    def __init__(self, second_pass: SecondPass, compiled: CompiledSearch, buffer: FeatureBuffer) -> None:
        (self._encoder, self._references), self._compiled, self._buffer = second_pass, compiled, buffer
        self._weight = float(self._references.weight)
        self._new_search = functools.cache(compiled.new_search)
        self._paid_until = -BUDGET

    def affords(self, frames: int, now: int) -> bool:
        """Spend frames, unless the budget is overdrawn at the frame `now`. So one utterance may have any length."""
        if self._paid_until > now:
            return False
        self._paid_until = max(self._paid_until, now - BUDGET) + frames
        return True

    def rescore(self, samples: np.ndarray, rate: int, start: int, end: int, rules: Rules, horizon: int) -> Rescored:
        """Search the frames from `start` up to `end`. The `samples` end there too, and may begin sooner."""
        vectors, search = (
            self._references.project(self._encoder.embed(samples, rate))[start - end :],
            self._new_search(),
        )
        start, least = end - len(vectors), np.empty(len(vectors), np.float32)
        self._compiled.restart(search, start, rules)
        for first in range(0, len(vectors), CHUNK):
            table = self._references.distances(vectors[first : first + CHUNK])
            least[first : first + CHUNK], stop = table.min(axis=1), start + first + len(table)
            while search.frame < stop:
                search.advance(self._buffer.features(search.frame, stop), table[search.frame - stop :], self._weight)
        hypotheses = search.n_best_so_far(horizon)
        words = {word for one in hypotheses for word in one.words if word.template >= 0}
        spans = {word: slice(word.start - start, word.end - start) for word in words}
        return Rescored(
            hypotheses, {word: self._measure(word, vectors[own], least[own]) for word, own in spans.items()}
        )

    def _measure(self, word: WordHypothesis, vectors: np.ndarray, least: np.ndarray) -> WhisperDistances:
        first, end = self._compiled.model.templates.offsets[word.template : word.template + 2] + 1
        frames, places, distances, _ = align(2 - 2 * (vectors @ self._references.vectors[first:end].T))
        along, mean = np.bincount(places, distances) / np.bincount(places), float(distances.mean())
        worst = np.convolve(along, np.ones(_WINDOW), "valid").max() / min(_WINDOW, len(along))
        return WhisperDistances(mean - 1, float(worst) - 1, mean - float(least[frames].mean()))
