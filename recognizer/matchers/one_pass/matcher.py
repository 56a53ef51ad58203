"""The one-pass DP search over templates, as a matcher."""

import functools

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.filterbank import frames_in
from recognizer.matchers.interface import GrammarState, MatcherFactory, MatcherInputs
from recognizer.matchers.one_pass.graph_builder import between_phrases, build_graph, start_scores
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions

SEARCH_OPTIONS = SearchOptions(wildcard=0.6, pause_limit=0.8, hold=2, max_pause=25, dropout=0.5)
"""All but the beam and the greatest delay, which are settings."""


class CompiledSearch:
    """The templates, search graph and options that all streams share. Threads may share it."""

    def __init__(self, inputs: MatcherInputs) -> None:
        self.model, self._grammar = inputs.model, inputs.grammar
        self.graph_for = functools.cache(self._build)
        """Given the rules that count, or None for all, a graph that favours them. All have the same arcs and cells."""
        self.graph = self.graph_for(None)
        self.options = SEARCH_OPTIONS._replace(
            beam=inputs.config.beam * beam_scale(self.graph), max_delay=frames_in(inputs.config.max_delay)
        )

    def _build(self, rules: frozenset[str] | None) -> SearchGraph:
        return build_graph(self._grammar, self.model.words, self.model.templates, rules)


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Return what makes each stream's matcher."""
    references = len(compiled.model.frames)
    return lambda buffer: TemplateMatcher(compiled, buffer, Search(compiled.graph, compiled.options, references))


def beam_scale(graph: SearchGraph) -> float:
    """A factor for the beam: among hundreds of words, some wrong one always makes a very good start."""
    return max(1, graph.max_competitors / 100) ** 0.17


class TemplateMatcher:
    """The `Matcher` that runs a one-pass `search` along one stream's buffer."""

    def __init__(self, compiled: CompiledSearch, buffer: FeatureBuffer, search: Search) -> None:
        self._compiled, self._buffer, self._search = compiled, buffer, search
        self._between_phrases = between_phrases(search.graph)
        self._anywhere = np.zeros_like(self._between_phrases)
        self.lookahead = search.lookahead

    def restart(self, frame: int, state: GrammarState) -> None:
        if (graph := self._compiled.graph_for(state.rules)) is not self._search.graph:
            self._search.use_graph(graph)
        self._search.restart(frame, start_scores(graph, state.nodes))

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        features = self._buffer.features(start, end + self.lookahead)
        return self._search.advance(self._compiled.model.references, features)

    def finalize(self) -> list[WordHypothesis]:
        """A pause may lie anywhere in a phrase, but speech that the stream's end cuts off should complete one."""
        return self._search.finalize(self._anywhere if self._search.idle else self._between_phrases)

    def guess(self) -> list[int]:
        return self._search.guess()

    @property
    def idle(self) -> bool:
        return self._search.idle
