"""The Python interface to the one-pass DP search, whose kernels are in `step` and `traceback`."""

import math

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames
from recognizer.kernels.jit import bound
from recognizer.search import step, traceback
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import Hypothesis, PartialResult, WordHypothesis
from recognizer.search.state import TOKEN, SearchOptions, SearchState

_NO_DISTANCES = np.zeros((0, 0), np.float32)


class Search:
    """One stream's time-synchronous N-best beam search through a graph of templates (Bridle et al., 1982).

    Call `restart`, then `advance` as frames arrive. Asking for results changes nothing, so it may be done at any frame.
    A path may hold up to a thousand words. It is not thread-safe: make one for each stream.
    """

    lookahead = 0
    """How many frames `advance` must be given beyond those that it consumes."""

    def __init__(self, graph: SearchGraph, options: SearchOptions, references: ReferenceFrames) -> None:
        self.state = SearchState.for_graph(graph, options.n_best)
        self._options, self._references = options, references
        self._distances = Distances.for_frames(references.size)
        self._rows = np.empty((2 * len(self.state.links), len(WordHypothesis._fields)), np.int64)
        self._best = np.zeros(self.state.nodes.shape[1], TOKEN)
        self.frame = 0
        """The number of the next frame to be consumed."""
        self.use_graph(graph)

    def use_graph(self, graph: SearchGraph) -> None:
        """Take other costs for the same arcs and cells. `restart` must be called next."""
        self.graph = graph
        self._restart = bound(step.restart, graph, self.state)
        self._advance = bound(step.advance, graph, self.state, self._options, self._references, self._distances)
        self._best_path = bound(traceback.best_path, graph, self.state, self._rows)
        self._best_at_nodes = bound(traceback.best_at_nodes, self.state)
        self._best_in_cells = bound(traceback.best_in_cells, graph, self.state)
        self._trace = bound(traceback.trace, graph, self.state)

    def restart(self, frame: int, position: np.ndarray) -> None:
        """Drop all paths and start at `frame`, from the (n_nodes,) float32 scores in `position` that are finite."""
        self.frame = frame
        self._restart(frame, position)

    def advance(self, frames: np.ndarray, second: np.ndarray = _NO_DISTANCES, weight: float = 0.0) -> bool:
        """Consume (n_frames, n_features) search features until the best path has news. Return whether it has.

        `second` are (n_frames, n_references) distances from another model, which count for the share `weight`.
        """
        taken, news = self._advance(frames, second, weight)
        self.frame += taken
        return news

    def skip_to(self, frame: int) -> None:
        """Leave out the frames before this one, as if all paths had paused in them at the same cost."""
        if frame != self.frame:
            self.state.counters["frame"] = self.frame = frame

    def partial_result(self) -> PartialResult:
        """Trace back the best path, wherever it is."""
        first, settled, current = self._best_path()
        return PartialResult(self._words(first), settled, current)

    def n_best(self, ends: np.ndarray) -> list[Hypothesis]:
        """Return the best paths with different words that can end now. `ends` is the cost of ending at each node."""
        self._best["score"] = np.inf
        self._best_at_nodes(ends, self._best)
        return self._hypotheses()

    def n_best_so_far(self, horizon: int) -> list[Hypothesis]:
        """The same for paths that go on. A word that a path is still in counts if it began before `horizon`."""
        self._best["score"] = np.inf
        self._best_in_cells(horizon, self._best)
        return self._hypotheses()

    def _hypotheses(self) -> list[Hypothesis]:
        tokens = self._best.tolist()
        return [
            Hypothesis(self._words(self._trace(link, arc, self._rows)), score - tokens[0][0])
            for score, _, link, arc in tokens
            if score < math.inf and score - tokens[0][0] < self._options.lattice_beam
        ]

    def _words(self, first: int) -> list[WordHypothesis]:
        return list(map(WordHypothesis._make, self._rows[first:].tolist()))
