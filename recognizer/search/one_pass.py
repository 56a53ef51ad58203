"""The one-pass search as Python sees it: restart, advance, conclude."""

import numpy as np

from recognizer.kernels.distances import Distances, ReferenceFrames
from recognizer.search import step
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE, WordHypothesis
from recognizer.search.links import NONE
from recognizer.search.state import SearchOptions, SearchState


class Search:
    """One stream's paths through a layout whose templates lie in a bank of `reference_count`."""

    lookahead = 0
    """Frames that `advance` reads and does not take."""

    def __init__(self, graph: SearchGraph, options: SearchOptions, reference_count: int) -> None:
        self.graph, self.state = graph, SearchState.for_graph(graph)
        self._options, self._distances = options, Distances.for_frames(reference_count)
        self._now = self.state.counters[0]

    def restart(self, frame: int, position: np.ndarray) -> None:
        """Start afresh at `frame`. A position is a float32 score for each node, infinite where no path starts."""
        step.restart(self.graph, self.state, frame, position)

    def advance(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, list[WordHypothesis]]:
        """Take in frames until a word is final. Return how many, and that word after any noise before it."""
        taken, link = self._take(references, frames)
        return taken, [] if link == NONE else self._report(link)

    def finalize(self, ends: np.ndarray) -> list[WordHypothesis]:
        """All that is left on the best path, with `ends` added to the nodes' scores. `restart` must follow."""
        scores = self.state.nodes["score"] + ends
        node = scores.argmin()
        link = self.state.nodes["link"][node] if scores[node] < np.inf else self._leader()
        return [span for index in self._unsettled(link) for span in self._report(index)]

    def position(self) -> np.ndarray:
        """The paths that are at nodes with no unsettled word, for `restart`."""
        nodes = self.state.nodes
        clear = self.state.links["depth"][nodes["link"]] <= self._now["settled"]
        return np.where(clear, nodes["score"] - self._now["best"], np.float32(np.inf))

    def guess(self) -> list[int]:
        """The labels of the best path's unsettled words, and of the word that it is in."""
        if (leader := self._leader()) == NONE:
            return []
        labels = self.state.links["label"][self._unsettled(leader)].tolist()
        if self.state.links["depth"][leader] >= self._now["settled"]:
            labels.append(self._leading_label())
        return [label for label in labels if label >= 0]

    @property
    def frame(self) -> int:
        return int(self._now["frame"])

    @property
    def idle(self) -> bool:
        """Whether the best path is in a pause, with no unsettled word."""
        leader = self._leader()
        if leader == NONE:
            return True
        return self._leading_label() == PAUSE and self.state.links["depth"][leader] <= self._now["settled"]

    def _take(self, references: ReferenceFrames, frames: np.ndarray) -> tuple[int, int]:
        return step.advance(self.graph, self.state, self._options, references, self._distances, frames)

    def _leader(self) -> int:
        return step.leading_link(self.graph, self.state)

    def _leading_label(self) -> int:
        return int(self.graph.arcs["label"][self._now["best_arc"]])

    def _unsettled(self, index: int) -> list[int]:
        """A path's last link, and before it those of its unsettled words."""
        if index == NONE:
            return []
        links, settled = self.state.links, self._now["settled"]
        chain = [] if links[index]["label"] >= 0 and links[index]["depth"] <= settled else [index]
        while links[index]["depth"] - (links[index]["label"] >= 0) > settled:
            index = links[index]["previous"]
            chain.append(index)
        return chain[::-1]

    def _report(self, index: int) -> list[WordHypothesis]:
        start, end, noise_start, noise_end, _, label, arc, _, _ = self.state.links[index].item()
        reported = int(self._now["reported"])
        spans = [WordHypothesis(NOISE, max(noise_start, reported), noise_end)] if noise_end > reported else []
        if label >= 0:
            spans.append(WordHypothesis(label, start, end, int(self.graph.arcs["template"][arc])))
            self._now["reported"] = end
        return spans
