"""The one-pass search, restricted to the words on the rapid match's shortlist."""

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames
from recognizer.kernels.jit import kernel
from recognizer.matchers.rapid.shortlist import LOOKAHEAD, RapidMatch, forget, refresh
from recognizer.search.graph import SearchGraph
from recognizer.search.links import NONE
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions, SearchState
from recognizer.search.step import enter, enter_from_nodes, take_frame


class ListedSearch(Search):
    """A `Search` that enters a word's arcs only if `rapid` lists them. It reads `LOOKAHEAD` frames ahead."""

    lookahead = LOOKAHEAD

    def __init__(self, graph: SearchGraph, options: SearchOptions, reference_count: int, rapid: RapidMatch) -> None:
        super().__init__(graph, options, reference_count)
        self._rapid = rapid

    def _take(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, int]:
        return _advance(self.graph, self.state, self._options, references, self._distances, frames, self._rapid)


@kernel
def _advance(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    frames: np.ndarray,
    rapid: RapidMatch,
) -> tuple[int, int]:
    forget(rapid)
    for j in range(len(frames) - LOOKAHEAD):
        enter_from_nodes(graph, state, options, False)
        for index in rapid.listed[: refresh(rapid, graph, state, frames, j), 0]:
            enter(graph, state, index, state.counters[0].best + options.beam)
        word = take_frame(graph, state, options, references, distances, frames, j)
        if word != NONE:
            return j + 1, word
    return len(frames) - LOOKAHEAD, NONE
