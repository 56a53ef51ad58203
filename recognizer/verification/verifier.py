"""Accepting or rejecting each word that a matcher proposes.

A clear case is decided at once. A doubtful word waits for the next word or a pause, and is then scored again with
that right context. If it is still doubtful, and there is a second pass, that has its say too.
"""

import functools
import math
import sys
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from recognizer.config import DEFAULT_SENSITIVITY
from recognizer.frontend.buffer import HISTORY, FeatureBuffer, within_reach
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.layout import LOG_ENERGY
from recognizer.matchers.interface import MatcherInputs
from recognizer.search.hypothesis import NOISE, WordEvidence, WordHypothesis
from recognizer.second_pass.audio_history import AudioHistory
from recognizer.second_pass.fusion import load_fusion
from recognizer.second_pass.rescorer import SecondPass, SecondPassRescorer
from recognizer.verification.confidence import WORD_INPUTS, ConfidenceModel, PendingWord, sigmoid
from recognizer.verification.context_features import CONTEXT, ContextFeatureExtractor, ScoredWord
from recognizer.verification.rescoring import DtwRescorer
from recognizer.verification.stationary_noise import is_stationary_noise
from recognizer.verification.template_index import TemplateIndex

_NEVER = sys.maxsize
_DISTORTION = WORD_INPUTS.index("distortion")


@dataclass(frozen=True)
class VerifierConfig:
    accept_margin: float = 1.0
    """A word whose logit is this far above the threshold is accepted at once."""
    reject_margin: float = -4.0
    """One whose logit is this far from it is rejected at once."""
    sensitivity_range: float = 10.0
    """How far the threshold moves, in log odds, from the least sensitivity to the most."""
    clean_distortion: float = 0.1
    poor_distortion: float = 0.4
    """The medians of the encoder's estimate of distortion in the fitting's clean words, and in its noise and echo."""
    refusal_cost: float = 2.0
    """How much more it costs to refuse a word of poor distortion, since saying it again will not help."""
    wait_frames: int = 12
    """How long after its end a doubtful word is decided, unless another word is under way."""
    poll_frames: int = 4
    """How often it is looked at again while another is."""

    def threshold(self, sensitivity: float | None) -> float:
        """The least logit that is accepted at a sensitivity from 0 to 1. It is zero at the default."""
        return 0.0 if sensitivity is None else self.sensitivity_range * (DEFAULT_SENSITIVITY - sensitivity)

    def relief(self, distortion: float) -> float:
        """How far the threshold falls for a word of this distortion, in log odds."""
        share = (distortion - self.clean_distortion) / (self.poor_distortion - self.clean_distortion)
        return math.log(self.refusal_cost) * min(max(share, 0), 1)


VERIFIER = VerifierConfig()


class VerifierResources:
    """What the verifiers of all the streams of one profile and grammar share. Threads may share it."""

    def __init__(self, inputs: MatcherInputs, confidence: ConfidenceModel, second_pass: SecondPass | None) -> None:
        self.confidence, self.second_pass = confidence, second_pass
        self.index = TemplateIndex.of(inputs.model)
        self.labels: list[int] = inputs.model.templates.labels.tolist()
        self.spotting = bool(inputs.keywords)
        self.threshold = VERIFIER.threshold(inputs.config.sensitivity)
        self.max_delay_frames = frames_in(inputs.config.max_delay)
        self.alternatives = inputs.config.alternatives
        self.cohort = functools.lru_cache(256)(
            functools.partial(_cohort, inputs.model.templates.labels, _choices(inputs))
        )
        """Given a word's label, the templates of the other words that the grammar allows in its place."""


def _choices(inputs: MatcherInputs) -> dict[int, list[np.ndarray]]:
    """For each word's label, the templates of every set of competing words that it belongs to."""
    labels = {word: label for label, word in enumerate(inputs.model.words)}
    choices = defaultdict(list)
    for words in inputs.grammar.choices():
        templates = np.flatnonzero(np.isin(inputs.model.templates.labels, [labels[word] for word in words]))
        for word in words:
            choices[labels[word]].append(templates)
    return choices


def _cohort(labels: np.ndarray, choices: dict[int, list[np.ndarray]], label: int) -> np.ndarray:
    own = choices.get(label) or [np.zeros(0, np.intp)]
    templates = own[0] if len(own) == 1 else np.unique(np.concatenate(own))
    return templates[labels[templates] != label]


class WordVerifier:
    """Decides on the hypotheses of one stream, in order. Not thread-safe: make one for each stream.

    Each method is told the `frame` up to which the buffer has been decoded, and returns the hypotheses that are now
    decided. An accepted one has its confidence filled in, and a rejected one has become `NOISE`.
    """

    def __init__(self, resources: VerifierResources, buffer: FeatureBuffer, audio: AudioHistory | None = None) -> None:
        self._resources, self._buffer = resources, buffer
        self._second_pass = (
            SecondPassRescorer(resources.second_pass, audio) if resources.second_pass and audio else None
        )
        self._rescorer = DtwRescorer(resources.index)
        self._context = ContextFeatureExtractor(resources.index.speaker_embedding)
        self._earlier: deque[ScoredWord] = deque(maxlen=CONTEXT.neighbours)
        self._pending: PendingWord | None = None
        self.deadline_frame = _NEVER
        """The frame at which `poll` must be called."""

    def submit(self, hypothesis: WordHypothesis, frame: int) -> list[WordHypothesis]:
        """Take what a matcher has found. What is not a word passes through, except for stationary noise."""
        if hypothesis.label == NOISE and self._is_stationary(hypothesis, frame):
            return self.flush(frame)
        if hypothesis.template < 0:
            return [*self.flush(frame), hypothesis._replace(confidence=0.5 * (hypothesis.label != NOISE))]
        word = self._rescore(hypothesis, frame)
        decided = self.flush(frame, word.scored)
        self._earlier.append(word.scored)
        logit = self._logit(word, frame, None)
        if VERIFIER.reject_margin < logit - self._resources.threshold < VERIFIER.accept_margin:
            self._pending = word
            self.deadline_frame = max(frame, hypothesis.end + VERIFIER.wait_frames)
            return decided
        return [*decided, self._decide(word, logit, frame, None)]

    def poll(self, frame: int, more_coming: bool) -> list[WordHypothesis]:
        """Decide on the doubtful word, unless another is under way and there is still time to wait for it."""
        if self._pending and more_coming:
            latest = self._pending.hypothesis.end + self._resources.max_delay_frames
            if frame < latest:
                self.deadline_frame = min(frame + VERIFIER.poll_frames, latest)
                return []
        return self.flush(frame)

    def flush(self, frame: int, following: ScoredWord | None = None) -> list[WordHypothesis]:
        """Decide on the doubtful word now, if there is one."""
        word, self._pending, self.deadline_frame = self._pending, None, _NEVER
        return [self._decide(word, self._logit(word, frame, following), frame, following)] if word else []

    def guess(self) -> list[int]:
        """The label of the doubtful word, if there is one."""
        return [self._pending.hypothesis.label] if self._pending else []

    def _is_stationary(self, hypothesis: WordHypothesis, frame: int) -> bool:
        start, end = within_reach(hypothesis.start, hypothesis.end, frame)
        return is_stationary_noise(self._buffer.vectors(start, max(end, frame)), end - start)

    def _rescore(self, hypothesis: WordHypothesis, frame: int) -> PendingWord:
        start, end = within_reach(hypothesis.start, hypothesis.end, frame)
        vectors, cohort = self._buffer.vectors(start, end), self._resources.cohort(hypothesis.label)
        features, competitors = self._rescorer.rescore(
            hypothesis.template, cohort, self._buffer.features(start, end), vectors
        )
        peak, logit = max(vectors[:, LOG_ENERGY].tolist()), self._resources.confidence.word_logit(features)
        scored = ScoredWord(hypothesis.start, hypothesis.end, peak, logit)
        return PendingWord(hypothesis, features, scored, tuple(self._earlier), competitors)

    def _logit(self, word: PendingWord, frame: int, following: ScoredWord | None) -> float:
        first = max(0, word.scored.start - CONTEXT.left_frames, frame - HISTORY)
        vectors, words = self._buffer.vectors(first, frame), (*word.earlier, word.scored)
        context = self._context.extract(vectors, first, words, self._resources.spotting)
        return self._resources.confidence.context_logit(word, context, following)

    def _decide(self, word: PendingWord, logit: float, frame: int, following: ScoredWord | None) -> WordHypothesis:
        evidence = self._evidence(word, logit)
        threshold = self._resources.threshold - VERIFIER.relief(word.features.item(_DISTORTION))
        if self._second_pass and (distances := self._second_pass.rescore(word.hypothesis, evidence, frame)):
            word, evidence = self._reconsider(word, evidence, distances, frame, following)
            threshold += load_fusion().threshold_shift
        hypothesis = word.hypothesis._replace(confidence=sigmoid(evidence.logit), evidence=evidence)
        if evidence.logit < threshold:
            return hypothesis._replace(label=NOISE, template=-1, nearest=hypothesis.label)
        if self._resources.alternatives:
            return hypothesis._replace(others=self._runners_up(word, frame, following, 1 - hypothesis.confidence))
        return hypothesis

    def _reconsider(
        self,
        word: PendingWord,
        evidence: WordEvidence,
        log_distances: dict[int, float],
        frame: int,
        following: ScoredWord | None,
    ) -> tuple[PendingWord, WordEvidence]:
        """Join the second pass's distances to a word's evidence. A rival takes its place if that is then likelier."""
        fusion, labels = load_fusion(), self._resources.labels
        evidence = fusion.revise(word.hypothesis.label, evidence, log_distances)
        best = min(evidence.competitors, key=evidence.competitors.__getitem__, default=None)
        if best is None or best not in log_distances or evidence.competitors[best] >= 0:
            return word, evidence
        template = min((one for one in word.competitors if labels[one] == best), key=word.competitors.__getitem__)
        rival = self._in_place_of(word, template, frame)
        return rival, fusion.revise(best, self._evidence(rival, self._logit(rival, frame, following)), log_distances)

    def _in_place_of(self, word: PendingWord, template: int, frame: int) -> PendingWord:
        """A competitor, as if it had been proposed."""
        hypothesis = word.hypothesis._replace(label=self._resources.labels[template], template=template)
        return self._rescore(hypothesis, frame)._replace(earlier=word.earlier)

    def _evidence(self, word: PendingWord, logit: float) -> WordEvidence:
        competitors: dict[int, float] = {}
        for template, ratio in word.competitors.items():
            label = self._resources.labels[template]
            competitors[label] = min(ratio, competitors.get(label, ratio))
        return WordEvidence(logit, word.scored.logit, competitors)

    def _runners_up(
        self, word: PendingWord, frame: int, following: ScoredWord | None, remaining: float
    ) -> tuple[tuple[int, float], ...]:
        """Score each competitor as if it had been proposed. Together they get at most the `remaining` probability."""
        chances: dict[int, float] = {}
        for template in word.competitors:
            label = self._resources.labels[template]
            chance = sigmoid(self._logit(self._in_place_of(word, template, frame), frame, following))
            chances[label] = max(chances.get(label, 0), chance)
        share = remaining / max(remaining, sum(chances.values()), 1e-12)
        best = sorted(chances, key=chances.__getitem__, reverse=True)[: self._resources.alternatives]
        return tuple((label, share * chances[label]) for label in best)
