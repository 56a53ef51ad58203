"""Whether a word that a matcher proposes was really said.

Two small fitted networks give the odds. The first weighs the word's own evidence. The second adds its circumstances,
among them what the first made of its neighbours. A word that is still in doubt waits for the next word or a pause.
"""

import functools
import math
import sys
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import HISTORY, FeatureBuffer, within_reach
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.layout import LOG_ENERGY
from recognizer.matchers.interface import MatcherInputs
from recognizer.resources import TEMPLATES
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.verification.context_features import (
    NEIGHBOURS,
    REACH,
    ContextFeatureExtractor,
    ScoredWord,
    neighbour_features,
)
from recognizer.verification.rescoring import DtwRescorer, TemplateIndex
from recognizer.verification.stationary_noise import is_stationary_noise

VERIFIER_WEIGHTS = TEMPLATES / "verifier.npz"
ACCEPT_MARGIN, REJECT_MARGIN = 1.0, -4.0
"""Log odds, from the threshold, beyond which a word is ruled on at once."""
_SENSITIVITY_RANGE = 10.0
"""How far the threshold moves, in log odds, from the least sensitivity to the most."""
_WAIT, _WAIT_AGAIN = 12, 4
"""Frames after a doubtful word at which it is ruled on, unless another is under way."""
_NEVER = sys.maxsize


class ConfidenceMLP(NamedTuple):
    """A network with one hidden layer, and a direct path beside it."""

    w1: np.ndarray
    b1: np.ndarray
    activation_floor: np.ndarray
    """What a hidden unit cannot fall under: zero, or for the direct path minus infinity."""
    w2: np.ndarray

    def logit(self, inputs: np.ndarray) -> np.ndarray:
        """Their logarithm, for one float32 vector or each of many."""
        return np.maximum(inputs.dot(self.w1) + self.b1, self.activation_floor).dot(self.w2)


@functools.cache
def load_confidence_model() -> tuple[ConfidenceMLP, ConfidenceMLP]:
    """For a word alone, and in its circumstances."""
    with np.load(VERIFIER_WEIGHTS) as arrays:
        alone, in_full = (
            ConfidenceMLP(*(arrays[f"{stage}.{part}"] for part in ConfidenceMLP._fields))
            for stage in ("word", "context")
        )
    return alone, in_full


class VerifierResources:
    """What the judges of all streams share."""

    def __init__(self, task: MatcherInputs) -> None:
        self.exhibits, self.spotting = TemplateIndex.of(task.model), bool(task.keywords)
        self.threshold = _SENSITIVITY_RANGE * (0.5 - task.config.sensitivity)
        self.patience = frames_in(task.config.max_delay)
        self.alternatives = task.config.alternatives
        self.labels, numbers = task.model.templates.labels, {word: n for n, word in enumerate(task.model.words)}
        choices: dict[int, list[np.ndarray]] = defaultdict(list)
        for words in task.network.choices():
            templates = np.flatnonzero(np.isin(self.labels, [numbers[word] for word in words]))
            for word in words:
                choices[numbers[word]].append(templates)
        self.rivals = functools.lru_cache(256)(functools.partial(_rivals, self.labels, choices))


def _rivals(labels: np.ndarray, choices: dict[int, list[np.ndarray]], label: int) -> np.ndarray:
    """The templates of the other words that the grammar allows beside this one, from those of each of its `choices`."""
    own = choices.get(label) or [np.zeros(0, np.intp)]
    templates = own[0] if len(own) == 1 else np.unique(np.concatenate(own))
    return templates[labels[templates] != label]


class PendingWord(NamedTuple):
    found: WordHypothesis
    evidence: np.ndarray
    hint: ScoredWord
    earlier: tuple[ScoredWord, ...]
    rivals: np.ndarray
    """The nearest templates of other words. Where there are too few, its own fills up."""


class WordVerifier:
    """One stream's. Each method is told the `frame` up to which the tape has been decoded, and returns its rulings."""

    def __init__(self, standard: VerifierResources, buffer: FeatureBuffer) -> None:
        self._standard, self._buffer, self._examiner = standard, buffer, DtwRescorer(standard.exhibits)
        self._surveyor = ContextFeatureExtractor(standard.exhibits.voice)
        self._earlier: deque[ScoredWord] = deque(maxlen=NEIGHBOURS)
        self._held: PendingWord | None = None
        self.due = _NEVER
        """The frame at which `review` must be called."""

    def hear(self, found: WordHypothesis, frame: int) -> list[WordHypothesis]:
        """Take what a matcher has found. Only a word can be doubted."""
        if found.label == NOISE and self._is_the_room(found, frame):
            return self.close(frame)
        if found.template < 0:
            return [*self.close(frame), found._replace(confidence=0.5 * (found.label != NOISE))]
        case = self._examine(found, frame)
        rulings = self.close(frame, case.hint)
        self._earlier.append(case.hint)
        logit = self.logit(case, frame, None)
        if REJECT_MARGIN < logit - self._standard.threshold < ACCEPT_MARGIN:
            self._held, self.due = case, max(frame, found.end + _WAIT)
            return rulings
        return [*rulings, self._ruling(case, logit, frame, None)]

    def review(self, frame: int, more_coming: bool) -> list[WordHypothesis]:
        """Rule on the word in doubt, unless it is worth waiting for another."""
        if self._held and more_coming and frame < (deadline := self._held.found.end + self._standard.patience):
            self.due = min(frame + _WAIT_AGAIN, deadline)
            return []
        return self.close(frame)

    def close(self, frame: int, following: ScoredWord | None = None) -> list[WordHypothesis]:
        """Rule on the word in doubt."""
        case, self._held, self.due = self._held, None, _NEVER
        return [self._ruling(case, self.logit(case, frame, following), frame, following)] if case else []

    def guess(self) -> list[int]:
        """The label of the word in doubt."""
        return [self._held.found.label] if self._held else []

    def _is_the_room(self, found: WordHypothesis, frame: int) -> bool:
        start, end = within_reach(found.start, found.end, frame)
        return is_stationary_noise(self._buffer.vectors(start, max(end, frame)), end - start)

    def _examine(self, found: WordHypothesis, frame: int) -> PendingWord:
        start, end = within_reach(found.start, found.end, frame)
        heard, rivals = self._buffer.vectors(start, end), self._standard.rivals(found.label)
        evidence, nearest = self._examiner.evidence(found.template, rivals, self._buffer.features(start, end), heard)
        hint = ScoredWord(
            found.start, found.end, float(heard[:, LOG_ENERGY].max()), float(load_confidence_model()[0].logit(evidence))
        )
        return PendingWord(found, evidence, hint, tuple(self._earlier), nearest)

    def logit(self, case: PendingWord, frame: int, following: ScoredWord | None) -> float:
        inputs = (case.evidence, self.surroundings(case, frame), neighbour_features(case.earlier, case.hint, following))
        return float(load_confidence_model()[1].logit(np.concatenate(inputs, dtype=np.float32)))

    def surroundings(self, case: PendingWord, frame: int) -> np.ndarray:
        first, words = max(0, case.hint.start - REACH, frame - HISTORY), (*case.earlier, case.hint)
        return self._surveyor.surroundings(self._buffer.vectors(first, frame), first, words, self._standard.spotting)

    def _ruling(self, case: PendingWord, logit: float, frame: int, following: ScoredWord | None) -> WordHypothesis:
        found, confidence = case.found, _probability(logit)
        if logit < self._standard.threshold:
            return WordHypothesis(NOISE, found.start, found.end, confidence=confidence, nearest=found.label)
        others = self._runners_up(case, frame, following, 1 - confidence) if self._standard.alternatives else ()
        return found._replace(confidence=confidence, others=others)

    def _runners_up(
        self, case: PendingWord, frame: int, following: ScoredWord | None, doubt: float
    ) -> tuple[tuple[int, float], ...]:
        """Each rival is judged as if it had been proposed. Together they get no more than the `doubt` that is left."""
        chances: dict[int, float] = {}
        for template in case.rivals.tolist():
            if (label := int(self._standard.labels[template])) != case.found.label:
                rival = self._examine(case.found._replace(label=label, template=template), frame)
                chance = _probability(self.logit(rival._replace(earlier=case.earlier), frame, following))
                chances[label] = max(chances.get(label, 0), chance)
        share = doubt / max(doubt, sum(chances.values()), 1e-12)
        best = sorted(chances, key=chances.__getitem__, reverse=True)[: self._standard.alternatives]
        return tuple((label, share * chances[label]) for label in best)


def _probability(logit: float) -> float:
    return (1 + math.tanh(logit / 2)) / 2
