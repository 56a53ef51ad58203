"""Scoring the words of a hypothesis. Hypotheses share most of their words, so each is measured only once."""

import functools
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recognizer.confidence.context_features import CONTEXT, Neighbour, clip_logit, context_features, neighbour_features
from recognizer.confidence.model import WORD_INPUTS, ConfidenceModel
from recognizer.confidence.rescoring import DtwRescorer
from recognizer.confidence.template_index import TemplateIndex
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.layout import LOG_ENERGY
from recognizer.matchers.interface import MatcherInputs
from recognizer.search.hypothesis import WhisperDistances, WordHypothesis

_PASSED_ON = list(map(WORD_INPUTS.index, ("speaker_cosine_profile", "log_duration_ratio", "log_prefix_ratio")))
_CLEAR = 4.0
"""A word with this logit is not scored again when more of its context is known."""
_FIRST_PASS = WhisperDistances(0.0, 0.0, 0.0)


@dataclass(eq=False, slots=True)
class ScoredWord:
    """A `WordHypothesis` and its evidence, if it is a word. It never changes, and is compared by identity."""

    label: int
    start: int
    end: int
    template: int = -1
    level: float = -np.inf
    """The log power of its loudest frame."""
    isolated_logit: float = 0.0
    """The verifier's log odds that it is correct, from its own features alone."""
    logit: float = 0.0
    """The same, given its context too."""
    voice: float = 0.0
    """The cosine between its speaker embedding and the profile's."""
    stretch: float = 0.0
    """The logarithm of its length over its template's."""
    prefix_ratio: float = 0.0
    """How much better it fits the mere beginning of some word, as the logarithm of a ratio of distances."""
    competitors: tuple[int, ...] = ()
    """The labels of the nearest other words that could stand in its place, the nearest first."""
    choices: int = 1
    """How many words could stand in its place, itself included."""
    whisper: WhisperDistances = _FIRST_PASS


class ScorerResources:
    """What the scorers of all the streams of one profile and grammar share. Threads may share it."""

    def __init__(self, inputs: MatcherInputs, verifier: ConfidenceModel) -> None:
        self.verifier, self.index, self.spotting = verifier, TemplateIndex.of(inputs.model), bool(inputs.keywords)
        self._templates = inputs.model.templates.labels
        self.labels: list[int] = self._templates.tolist()
        labels = {word: label for label, word in enumerate(inputs.model.words)}
        self._choices = defaultdict(list)
        for words in inputs.grammar.choices():
            own = np.array([labels[word] for word in words])
            for label in own.tolist():
                self._choices[label].append(own)
        self.cohort = functools.lru_cache(256)(self._cohort)
        """Given a word's label, the templates of the others that the grammar allows in its place, and its `choices`."""

    def _cohort(self, label: int) -> tuple[np.ndarray, int]:
        words = np.unique(np.concatenate([[label], *self._choices.get(label, ())]))
        return np.flatnonzero(np.isin(self._templates, words) & (self._templates != label)), len(words)


class WordScorer:
    """Scores the words in one stream's buffer. `labels` replace the profile's own. It is not thread-safe."""

    def __init__(self, resources: ScorerResources, buffer: FeatureBuffer, labels: Sequence[int]) -> None:
        self._resources, self._buffer, self._labels = resources, buffer, labels
        self._rescorer = DtwRescorer(resources.index)
        self._earlier: deque[Neighbour] = deque(maxlen=CONTEXT.neighbours)
        self._isolated: dict[WordHypothesis, tuple[Neighbour, np.ndarray, tuple[int, ...]]] = {}
        self._scored: dict[WordHypothesis, tuple[ScoredWord, object]] = {}

    def score(self, words: Sequence[WordHypothesis], frame: int) -> list[ScoredWord]:
        """Score one hypothesis, with the context that there is before `frame`."""
        chain = [*self._earlier, *[self.isolated(word)[0] for word in words if word.template >= 0]]
        scored, place = [], len(self._earlier)
        for word in words:
            if word.template < 0:
                scored.append(ScoredWord(self._labels[word.label] if word.label >= 0 else word.label, *word[1:]))
                continue
            place += 1
            known, given = self._scored.get(word, (None, None))
            if known is None or known.logit < _CLEAR:
                limit = word.end + CONTEXT.right_frames
                context = min(frame, limit), chain[place] if chain[place:] and chain[place].start < limit else None
                if known is None or context != given:
                    known = self._in_context(word, chain[max(0, place - CONTEXT.neighbours - 1) : place], *context)
                    self._scored[word] = known, context
            scored.append(known)
        return scored

    def move_past(self, words: Sequence[ScoredWord]) -> None:
        """Keep these words, which have been decided on, as the left context of the next, and forget all others."""
        self._earlier += [Neighbour(w.start, w.end, w.level, w.isolated_logit) for w in words if w.template >= 0]
        self._isolated.clear()
        self._scored.clear()

    def isolated(self, word: WordHypothesis) -> tuple[Neighbour, np.ndarray, tuple[int, ...]]:
        """Return a word as its neighbours see it, its `WORD_INPUTS`, and its competitors."""
        if word not in self._isolated:
            resources, span = self._resources, word[1:3]
            vectors, cohort = self._buffer.vectors(*span), resources.cohort(word.label)[0]
            features, nearest = self._rescorer.rescore(word.template, cohort, self._buffer.features(*span), vectors)
            own = Neighbour(*span, max(vectors[:, LOG_ENERGY].tolist()), resources.verifier.word_logit(features))
            competitors = dict.fromkeys([self._labels[resources.labels[template]] for template in nearest])
            self._isolated[word] = own, features, tuple(competitors)
        return self._isolated[word]

    def context(self, chain: Sequence[Neighbour], frame: int) -> np.ndarray:
        """The `CONTEXT_FEATURES` of the last word of a chain, from the frames before `frame`."""
        first = max(0, chain[-1].start - CONTEXT.left_frames)
        return context_features(self._buffer.vectors(first, frame), first, chain, self._resources.spotting)

    def _in_context(
        self, word: WordHypothesis, chain: Sequence[Neighbour], frame: int, following: Neighbour | None
    ) -> ScoredWord:
        own, features, competitors = self._isolated[word]
        parts = features, self.context(chain, frame), neighbour_features(chain[:-1], own, following)
        logit = self._resources.verifier.context_logit(np.concatenate(parts, dtype=np.float32))
        _, choices = self._resources.cohort(word.label)
        voice, stretch, prefix_ratio = map(features.item, _PASSED_ON)
        evidence = own.level, clip_logit(own.logit), clip_logit(logit), voice, stretch, prefix_ratio
        return ScoredWord(self._labels[word.label], *word[1:], *evidence, competitors, choices)
