"""The one-pass search, restricted to the words on the rapid match's shortlist."""

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames, batch_of
from recognizer.kernels.jit import bound, kernel
from recognizer.matchers.rapid.shortlist import LOOKAHEAD, RapidMatch, forget, refresh
from recognizer.search.graph import SearchGraph
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions, SearchState
from recognizer.search.step import enter, enter_from_nodes, take_frame


class ListedSearch(Search):
    """A `Search` that enters a word's arcs only if `rapid` lists them. It reads `LOOKAHEAD` frames ahead."""

    lookahead = LOOKAHEAD

    def __init__(
        self, graph: SearchGraph, options: SearchOptions, references: ReferenceFrames, rapid: RapidMatch
    ) -> None:
        self._rapid = rapid
        super().__init__(graph, options, references)

    def use_graph(self, graph: SearchGraph) -> None:
        super().use_graph(graph)
        advance = bound(_advance, graph, self.state, self._options, self._references, self._distances, self._rapid)
        self._advance = lambda frames, *_: advance(frames)


@kernel
def _advance(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    rapid: RapidMatch,
    frames: np.ndarray,
) -> tuple[int, bool]:
    forget(rapid)
    for j in range(len(frames) - LOOKAHEAD):
        batch, row = batch_of(distances, frames, j)
        enter_from_nodes(graph, state, options, False)
        for index in rapid.listed[: refresh(rapid, graph, state, frames, j), 0]:
            enter(graph, state, index, state.counters[0].best + options.beam)
        if take_frame(graph, state, options, references, distances, batch, row):
            return j + 1, True
    return len(frames) - LOOKAHEAD, False
