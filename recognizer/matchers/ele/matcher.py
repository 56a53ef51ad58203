"""The learning element as a matcher."""

from dataclasses import dataclass

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.matchers.ele.decision import Report, Viterbi, position_at
from recognizer.matchers.ele.learning import Learnt, codebook_of, load
from recognizer.matchers.ele.quantiser import Codebook, Quantiser
from recognizer.matchers.ele.syntax import NumberedGraph, build_syntax
from recognizer.matchers.ele.trellis import WIDTH, TrellisOptions
from recognizer.matchers.interface import MatcherFactory, MatcherInputs, Rules
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.search.dtw import dtw
from recognizer.search.hypothesis import NOISE, PAUSE, Hypothesis, PartialResult, WordHypothesis
from recognizer.syntax.graph import Special
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel


@dataclass(frozen=True)
class ElementMatcherConfig:
    """Costs are in nats."""

    sequences: int = 3
    """The paper's k: how many sequences are kept at a node."""
    wildcard: float = 0.3
    """The wildcard's cost for each object. Words may fall short of the prior by this on average."""
    word: float = 4.0
    """The word insertion penalty, without which a breath's few objects would pass for a short word."""
    beam: float = 10.0
    """A path that is this far behind hardly ever comes back to win."""


ELEMENT = ElementMatcherConfig()


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Train the element on the profile, or load it from the cache, and return what makes each stream's matcher."""
    return prepare_learnt(load(compiled.model), compiled.inputs)


def prepare_learnt(learnt: Learnt, inputs: MatcherInputs) -> MatcherFactory:
    """The same for an element that has not come from the profile's cache."""
    model, grammar, config, _ = inputs
    labels = {word: label for label, word in enumerate((*model.words, Special.WILDCARD))}
    steps = [
        (arc.source, arc.target, labels.get(arc.label), arc.cost + ELEMENT.word * isinstance(arc.label, str))
        for arc in grammar.arcs
    ]
    syntax, opening = build_syntax(NumberedGraph(grammar.nodes, steps, tuple(grammar.ends)), len(model.words))
    options = TrellisOptions(ELEMENT.sequences, ELEMENT.wildcard, ELEMENT.beam, frames_in(config.max_delay))
    codebook = codebook_of(model, learnt.vectors)
    return lambda buffer: ElementMatcher(buffer, Viterbi(learnt.knowledge, syntax, options), opening, codebook, model)


class ElementMatcher:
    """The `Matcher` that quantises the features into objects, and decodes those with the learning element."""

    lookahead = 0

    def __init__(
        self,
        buffer: FeatureBuffer,
        search: Viterbi,
        opening: list[int],
        codebook: Codebook,
        model: TemplateModel,
    ) -> None:
        self._buffer, self._search, self._opening = buffer, search, opening
        self._codebook, self._model = codebook, model
        self.restart(0, None)

    def restart(self, frame: int, rules: Rules) -> None:
        self._search.restart(frame, position_at(self._opening[:WIDTH]))
        self._quantiser, self._frame = Quantiser(FEATURE_SIZE), frame
        self._settled: list[WordHypothesis] = []

    def advance(self, start: int, end: int) -> tuple[int, bool]:
        count = len(self._settled)
        while self._frame < end and (self._frame <= start or len(self._settled) == count):
            frames = self._buffer.features(self._frame, end)
            objects = self._quantiser.objects(self._codebook, frames)
            taken, reports = self._search.advance(objects)
            self._quantiser.move_past(frames, objects[:taken])
            self._frame += taken
            self._settled += map(self._hypothesis, reports)
            count = len(self._settled) if self._frame <= start else count
        return self._frame, len(self._settled) > count

    def partial_result(self) -> PartialResult:
        words = self._settled + [self._hypothesis(report) for report in self._search.pending()]
        return PartialResult(
            words, self._settled[-1].end if self._settled else 0, PAUSE if self._search.pausing else NOISE
        )

    def n_best(self, horizon: int) -> list[Hypothesis]:
        """The element's costs are not frame distances, so it gives only its best path."""
        return [Hypothesis(self.partial_result().words)]

    def _hypothesis(self, report: Report) -> WordHypothesis:
        """The element has no templates, so the verifier is given that of the word's own which is nearest by DTW."""
        label, start, end = report
        own, offsets = np.flatnonzero(self._model.templates.labels == label).tolist(), self._model.templates.offsets
        features = self._buffer.features(start, end)
        frames = self._model.frames[FIRST_TEMPLATE_FRAME:]
        nearest = min(own, key=lambda n: dtw(features, frames[offsets[n] : offsets[n + 1]]).distance, default=-1)
        return WordHypothesis(label, start, end, nearest)
