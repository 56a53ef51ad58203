"""The Python interface to the one-pass DP search, whose kernels are in `step` and `links`."""

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames
from recognizer.kernels.jit import bound
from recognizer.search import step
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE, WordHypothesis
from recognizer.search.links import NONE
from recognizer.search.state import SearchOptions, SearchState


class Search:
    """One stream's time-synchronous Viterbi beam search through a graph of templates (Bridle et al., 1982).

    `reference_count` is the number of reference frames that the graph's arcs index. Call `restart`, then `advance` as
    frames arrive, and `finalize` at the end of an utterance. A word is *settled* once partial traceback has made it
    final, and *pending* until then. It is not thread-safe: make one for each stream.
    """

    lookahead = 0
    """How many frames `advance` must be given beyond those that it consumes."""

    def __init__(self, graph: SearchGraph, options: SearchOptions, reference_count: int) -> None:
        self.state = SearchState.for_graph(graph)
        self._options = options
        self._distances = Distances.for_frames(reference_count)
        self._counters = self.state.counters[0]
        self._reported, self._templates = self.state.counters["reported"], graph.arcs["template"]
        self._labels = np.empty(len(self.state.links) + 1, np.int32)
        self.use_graph(graph)

    def use_graph(self, graph: SearchGraph) -> None:
        """Take other costs for the same arcs and cells. `restart` must be called next."""
        self.graph = graph
        self._restart = bound(step.restart, graph, self.state)
        self._advance = bound(step.advance, graph, self.state, self._options)
        self._best_link = bound(step.leading_link, graph, self.state)
        self._partial_result = bound(step.partial_result, graph, self.state, self._labels)

    def restart(self, frame: int, position: np.ndarray) -> None:
        """Drop all paths and start at `frame`, from the (n_nodes,) float32 scores in `position` that are finite."""
        self._restart(frame, position)

    def advance(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, list[WordHypothesis]]:
        """Consume (n_frames, n_features) search features until a word is settled or none are left.

        Return the number of frames consumed and the settled word, preceded by any `NOISE` since the last one.
        """
        taken, link = self._take(references, frames)
        return taken, [] if link == NONE else self._hypotheses(link)

    def finalize(self, ends: np.ndarray) -> list[WordHypothesis]:
        """Trace back the best path and return its pending hypotheses. `restart` must be called next.

        `ends` is the (n_nodes,) cost of ending at each node. If no path can end, the best partial path is used.
        """
        scores = self.state.nodes["score"] + ends
        node = scores.argmin()
        link = self.state.nodes["link"][node] if scores[node] < np.inf else self._best_link()
        return [hypothesis for index in self._pending_links(link) for hypothesis in self._hypotheses(index)]

    def guess(self) -> list[int]:
        """Return the partial result: the labels of the best path's pending words, and of the word that it is in."""
        return self._labels[: self._partial_result()].tolist()

    @property
    def frame(self) -> int:
        """The number of the next frame to be consumed."""
        return int(self._counters["frame"])

    @property
    def idle(self) -> bool:
        """Whether the best path is in a pause and has no pending word."""
        best = self._best_link()
        if best == NONE:
            return True
        return self._best_label() == PAUSE and self.state.links["depth"][best] <= self._counters["settled"]

    def _take(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, int]:
        return self._advance(references, self._distances, frames)

    def _best_label(self) -> int:
        return int(self.graph.arcs["label"][self._counters["best_arc"]])

    def _pending_links(self, index: int) -> list[int]:
        """Return the links of a path's pending words, oldest first, ending with its last link."""
        if index == NONE:
            return []
        links, settled = self.state.links, self._counters["settled"]
        chain = [] if links[index]["label"] >= 0 and links[index]["depth"] <= settled else [index]
        while links[index]["depth"] - (links[index]["label"] >= 0) > settled:
            index = links[index]["previous"]
            chain.append(index)
        return chain[::-1]

    def _hypotheses(self, index: int) -> list[WordHypothesis]:
        """Return the word that a link records, preceded by any noise that has not been reported."""
        start, end, noise_start, noise_end, _, label, arc, _, _ = self.state.links.item(index)
        reported = self._reported.item()
        hypotheses = [WordHypothesis(NOISE, max(noise_start, reported), noise_end)] if noise_end > reported else []
        if label >= 0:
            hypotheses.append(WordHypothesis(label, start, end, self._templates.item(arc)))
            self._reported[0] = end
        return hypotheses
