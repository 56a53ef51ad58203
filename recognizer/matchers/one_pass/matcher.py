"""The one-pass DP search over templates, as a matcher."""

import functools

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import MatcherFactory, MatcherInputs, Rules
from recognizer.matchers.one_pass.graph_builder import build_graph, start_scores
from recognizer.search.graph import SearchGraph
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions

SEARCH_OPTIONS = SearchOptions(
    n_best=6, lattice_beam=4.0, agreement=3.0, wildcard=0.6, pause_limit=0.8, dropout=0.5, hold=2, announce=8
)
"""All but the beam, which is a setting."""


class CompiledSearch:
    """The search graph and options that all streams share, in both passes. Threads may share it."""

    def __init__(self, inputs: MatcherInputs) -> None:
        self.inputs, self.model = inputs, inputs.model
        self.graph_for = functools.cache(self._build)
        """Given the rules that count, or None for all, a graph that favours them. All have the same arcs and cells."""
        self.graph = self.graph_for(None)
        self.options = SEARCH_OPTIONS._replace(beam=inputs.config.beam * beam_scale(self.graph))
        self._start_scores = start_scores(self.graph)

    def new_search(self) -> Search:
        """Allocate one stream's search."""
        return Search(self.graph, self.options, self.model.references)

    def restart(self, search: Search, frame: int, rules: Rules) -> None:
        """Have a search begin between phrases."""
        if (graph := self.graph_for(rules)) is not search.graph:
            search.use_graph(graph)
        search.restart(frame, self._start_scores)

    def _build(self, rules: Rules) -> SearchGraph:
        return build_graph(self.inputs.grammar, self.model.words, self.model.templates, rules)


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Return what makes each stream's matcher."""
    return lambda buffer: TemplateMatcher(compiled, buffer, compiled.new_search())


def beam_scale(graph: SearchGraph) -> float:
    """A factor for the beam: among hundreds of words, some wrong one always makes a very good start."""
    return max(1, graph.max_competitors / 100) ** 0.17


class TemplateMatcher:
    """The `Matcher` that runs a one-pass `search` along one stream's buffer."""

    def __init__(self, compiled: CompiledSearch, buffer: FeatureBuffer, search: Search) -> None:
        self._compiled, self._buffer, self._search = compiled, buffer, search
        self.lookahead, self.partial_result, self.n_best = search.lookahead, search.partial_result, search.n_best_so_far

    def restart(self, frame: int, rules: Rules) -> None:
        self._compiled.restart(self._search, frame, rules)

    def advance(self, start: int, end: int) -> tuple[int, bool]:
        self._search.skip_to(start)
        news = self._search.advance(self._buffer.features(start, end + self.lookahead))
        return self._search.frame, news
