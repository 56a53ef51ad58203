"""Everything that the one-pass search remembers between frames. It is allocated once and never grows."""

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
"""A word-link record. Pauses have them too, to carry times, but no record ever points back to a pause."""

NODE = np.dtype([("score", "f4"), ("link", "i4"), ("arc", "i4"), ("queued", "?")], align=True)

RUN = np.dtype(
    [
        ("entry", "f4"),  # the score of the path that is offered to the arc's first cells for the next frame
        ("link", "i4"),
        ("reach", "u4"),  # how many cells lie before the point beyond which there is no path
        ("active", "?"),
    ],
    align=True,
)

COUNTERS = np.dtype(
    [
        ("frame", "i8"),  # the next input frame
        ("offset", "f8"),  # what renormalising has taken from all scores, less the background of every frame
        ("settled", "i8"),  # words that are final
        ("reported", "i8"),  # the frame up to which the wildcard's stretches are known to the caller
        ("best", "f4"),  # the least score of any cell
        ("best_arc", "i4"),
        ("active", "i4"),  # the lengths of the three lists in State
        ("live", "i4"),
        ("free", "i4"),
    ],
    align=True,
)


class SearchOptions(NamedTuple):
    """The defaults give the best path exactly, and settle nothing before the end."""

    beam: float = np.inf
    """Paths that are further behind the best are dropped."""
    wildcard: float = 0.0
    """The wildcard's distance above the background."""
    pause_limit: float = np.inf
    """A pause is never further than this above the background, so that it survives a click."""
    hold: int = sys.maxsize
    """Frames that the best path must be past a word before it is settled, so that its end is known."""
    max_delay: int = sys.maxsize
    """Frames after which it is settled whatever other paths say."""
    max_pause: int = sys.maxsize
    """Frames of pause after which it is too: paths that differ at the start of a silence seldom meet during it."""
    dropout: float = np.inf
    """The most by which a frame can be further from a word than from a pause. Noise covers a word's faint sounds, and
    people hesitate within long ones."""


class SearchState(NamedTuple):
    scores: np.ndarray
    """By cell; infinite where there is no path."""
    cell_links: np.ndarray
    runs: np.ndarray
    """By arc, what is under way in it."""
    active: np.ndarray
    """The arcs that have a path."""
    nodes: np.ndarray
    live: np.ndarray
    """The nodes that have a path."""
    queue: np.ndarray
    links: np.ndarray
    free: np.ndarray
    """The links that are not in use."""
    counters: np.ndarray

    @classmethod
    def for_graph(cls, graph: SearchGraph) -> "SearchState":
        cells, arcs, nodes = graph.cells, len(graph.arcs), graph.nodes
        links = 2048 + 64 * nodes
        state = cls(
            scores=aligned((cells,)),
            cell_links=aligned((cells,), np.int32),
            runs=np.zeros(arcs, RUN),
            active=np.zeros(arcs, np.uint32),
            nodes=np.zeros(nodes, NODE),
            live=np.zeros(nodes, np.uint32),
            queue=np.zeros(nodes, np.int32),
            links=np.zeros(links, LINK),
            free=np.arange(links, dtype=np.int32),
            counters=np.zeros(1, COUNTERS),
        )
        state.scores[:] = state.runs["entry"] = state.nodes["score"] = np.inf
        state.counters["free"] = links
        return state
