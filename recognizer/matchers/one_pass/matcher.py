"""The one-pass search over templates, as a matcher."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import frames_in
from recognizer.kernels.distances import ReferenceFrames
from recognizer.matchers.interface import MatcherFactory, MatcherInputs
from recognizer.matchers.one_pass.graph_builder import between_phrases, build_graph
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.templating.model import TemplateModel

SEARCH_OPTIONS = SearchOptions(wildcard=0.6, pause_limit=0.8, hold=2, max_pause=25, dropout=0.5)


class CompiledSearch(NamedTuple):
    """What the streams share."""

    model: TemplateModel
    graph: SearchGraph
    options: SearchOptions

    @classmethod
    def of(cls, task: MatcherInputs) -> "CompiledSearch":
        model, network, config, _ = task
        graph = build_graph(network, model.words, model.templates)
        return cls(
            model,
            graph,
            SEARCH_OPTIONS._replace(beam=config.beam * beam_scale(graph), max_delay=frames_in(config.max_delay)),
        )


def prepare(plan: CompiledSearch) -> MatcherFactory:
    model, graph, options = plan
    return lambda buffer: TemplateMatcher(buffer, Search(graph, options, len(model.frames)), model.references)


def beam_scale(graph: SearchGraph) -> float:
    """A factor for the beam: among hundreds of words, some wrong one always makes a very good start."""
    return max(1, graph.max_competitors / 100) ** 0.17


class TemplateMatcher:
    def __init__(self, buffer: FeatureBuffer, search: Search, references: ReferenceFrames) -> None:
        self._buffer, self._search, self._references = buffer, search, references
        self._opening, self.lookahead = between_phrases(search.graph), search.lookahead

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        taken, spans = self._search.advance(self._references, self._buffer.features(start, end + self.lookahead))
        return taken, spans

    def finalize(self) -> tuple[list[WordHypothesis], np.ndarray | None]:
        search = self._search
        position, ends = (search.position(), np.zeros_like(self._opening)) if search.idle else (None, self._opening)
        return search.finalize(ends), position

    def guess(self) -> list[int]:
        return self._search.guess()

    @property
    def idle(self) -> bool:
        return self._search.idle
