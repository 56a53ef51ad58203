"""The learning element as a matcher."""

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer, within_reach
from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.matchers.ele.decision import Report, Search, position_at
from recognizer.matchers.ele.learning import Learnt, codebook_of, load
from recognizer.matchers.ele.quantiser import Codebook, Quantiser
from recognizer.matchers.ele.syntax import Phrase, build_syntax
from recognizer.matchers.ele.trellis import TrellisOptions
from recognizer.matchers.interface import MatcherFactory, MatcherInputs
from recognizer.search.dtw import dtw
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.syntax.graph import Special
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

_BEST = 3
"""The paper's k: sequences kept at a node."""
_WILDCARD = 0.3
"""The wildcard's cost for an object. Words may fall short of the prior by this on average."""
_WORD = 4.0
"""What each word must earn beyond its predict probability, or a breath's few objects would pass for a short one."""
_MARGIN = 10.0
"""A path that is this far behind hardly ever comes back to win."""


def prepare(task: MatcherInputs) -> MatcherFactory:
    return prepare_learnt(load(task.model), task)


def prepare_learnt(learnt: Learnt, task: MatcherInputs) -> MatcherFactory:
    """The same for an element that has not come from the profile's cache."""
    model, network, config, _ = task
    labels = {word: label for label, word in enumerate((*model.words, Special.WILDCARD))}
    steps = [
        (arc.source, arc.target, labels.get(arc.label), arc.cost + _WORD * isinstance(arc.label, str))
        for arc in network.arcs
    ]
    syntax, opening = build_syntax(Phrase(network.nodes, steps, tuple(network.ends)), len(model.words))
    tuning, codebook = (
        TrellisOptions(_BEST, _WILDCARD, _MARGIN, frames_in(config.max_delay)),
        codebook_of(model, learnt.vectors),
    )
    return lambda buffer: ElementMatcher(
        buffer, Search(learnt.knowledge, syntax, tuning), position_at(opening), codebook, model
    )


class ElementMatcher:
    lookahead = 0

    def __init__(
        self, buffer: FeatureBuffer, search: Search, opening: np.ndarray, codebook: Codebook, model: TemplateModel
    ) -> None:
        self._buffer, self._search, self._opening = buffer, search, opening
        self._codebook, self._model = codebook, model
        self.restart(0, None)

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)
        self._quantiser, self._frame = Quantiser(FEATURE_SIZE), frame

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        frames = self._buffer.features(start, end)
        objects = self._quantiser.objects(self._codebook, frames)
        taken, reports = self._search.advance(objects)
        self._quantiser.move_past(frames, objects[:taken])
        self._frame = start + taken
        return taken, [self._found(report) for report in reports]

    def finalize(self) -> tuple[list[WordHypothesis], np.ndarray | None]:
        reports, position = self._search.finalize()
        return [self._found(report) for report in reports], position if len(position) else None

    def guess(self) -> list[int]:
        return [label for label in self._search.guess() if label != NOISE]

    @property
    def idle(self) -> bool:
        return self._search.idle

    def _found(self, report: Report) -> WordHypothesis:
        """The judge compares a word with the nearest of its templates."""
        label, start, end = report
        own, edges = np.flatnonzero(self._model.templates.labels == label).tolist(), self._model.templates.offsets
        heard = self._buffer.features(*within_reach(start, end, self._frame))
        frames = self._model.frames[FIRST_TEMPLATE_FRAME:]
        nearest = min(own, key=lambda n: dtw(heard, frames[edges[n] : edges[n + 1]]).distance, default=-1)
        return WordHypothesis(label, start, end, nearest)
