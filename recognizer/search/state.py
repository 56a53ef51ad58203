"""All that the one-pass search keeps between frames. It is allocated once and never grows."""

import sys
from typing import NamedTuple

import numpy as np

from recognizer.kernels.simd import aligned
from recognizer.search.graph import SearchGraph

LINK = np.dtype(
    [
        ("start", "i8"),  # the first frame of the arc that it came by
        ("end", "i8"),  # the frame after the last
        ("noise_start", "i8"),  # the stretch that the wildcard took before this, since the previous word
        ("noise_end", "i8"),
        ("depth", "i8"),  # words on the path since the search began, this one included
        ("label", "i4"),
        ("arc", "i4"),
        ("previous", "i4"),  # the link of the word before
        ("used", "?"),
    ],
    align=True,
)
"""A word-link record. Pauses have links too, which carry their times, but no link ever points back to a pause."""

NODE = np.dtype([("score", "f4"), ("link", "i4"), ("arc", "i4"), ("queued", "?")], align=True)
"""The best path at a node in this frame: its score, its link, and the arc that it came by."""

ARC_STATE = np.dtype(
    [
        ("entry", "f4"),  # the score of the path that is offered to the arc's first cells for the next frame
        ("link", "i4"),
        ("reach", "u4"),  # the number of cells up to and including the last that holds a path
        ("active", "?"),
    ],
    align=True,
)
"""The search's progress through one arc."""

COUNTERS = np.dtype(
    [
        ("frame", "i8"),  # the next input frame
        ("offset", "f8"),  # what renormalising has taken from all scores, less the background of every frame
        ("settled", "i8"),  # words that are final
        ("reported", "i8"),  # the frame up to which the wildcard's stretches are known to the caller
        ("best", "f4"),  # the least score of any cell
        ("best_arc", "i4"),
        ("active", "i4"),  # the lengths of the three lists of these names in SearchState
        ("live", "i4"),
        ("free", "i4"),
    ],
    align=True,
)
"""The scalars of a search. They are a record in an array so that kernels can change them."""


class SearchOptions(NamedTuple):
    """The pruning and traceback settings of a search. Scores are sums of local distances, so lower is better.

    The defaults find the best path exactly, and settle no word before the end.
    """

    beam: float = np.inf
    """Paths whose scores are further than this behind the best are pruned."""
    wildcard: float = 0.0
    """What the wildcard costs in each frame, above the background distance."""
    pause_limit: float = np.inf
    """The most that a pause costs in a frame, above the background distance, so that a pause survives a click."""
    hold: int = sys.maxsize
    """A word is settled no sooner than this many frames after its end, so that the end is known."""
    max_delay: int = sys.maxsize
    """A word is settled this many frames after its end even if other paths disagree."""
    max_pause: int = sys.maxsize
    """A word is also settled after a pause of this many frames, since paths seldom converge during silence."""
    dropout: float = np.inf
    """The most that a frame costs in a word, above its cost in a pause. Noise masks the faint sounds of a word, and
    people hesitate within long ones.
    """


class SearchState(NamedTuple):
    """One stream's paths. The kernels change these arrays in place."""

    scores: np.ndarray
    """The score of the path in each DP cell, or infinity where there is none."""
    cell_links: np.ndarray
    """The link by which the path in each cell entered its arc."""
    arc_states: np.ndarray
    """An `ARC_STATE` for each arc."""
    active: np.ndarray
    """The indices of the arcs that hold a path."""
    nodes: np.ndarray
    """A `NODE` for each node."""
    live: np.ndarray
    """The indices of the nodes that hold a path."""
    queue: np.ndarray
    """The ring buffer of the nodes whose epsilon arcs are still to be followed."""
    links: np.ndarray
    """The pool of `LINK` records."""
    free: np.ndarray
    """The indices of the links that are not in use."""
    counters: np.ndarray
    """One `COUNTERS` record."""

    @classmethod
    def for_graph(cls, graph: SearchGraph) -> "SearchState":
        """Allocate a state with no paths."""
        cells, arcs, nodes = graph.cells, len(graph.arcs), graph.nodes
        links = 2048 + 64 * nodes
        state = cls(
            scores=aligned((cells,)),
            cell_links=aligned((cells,), np.int32),
            arc_states=np.zeros(arcs, ARC_STATE),
            active=np.zeros(arcs, np.uint32),
            nodes=np.zeros(nodes, NODE),
            live=np.zeros(nodes, np.uint32),
            queue=np.zeros(nodes, np.int32),
            links=np.zeros(links, LINK),
            free=np.arange(links, dtype=np.int32),
            counters=np.zeros(1, COUNTERS),
        )
        state.scores[:] = state.arc_states["entry"] = state.nodes["score"] = np.inf
        state.counters["free"] = links
        return state
