"""All that the one-pass search keeps between frames. It is allocated once and never grows.

The search passes *tokens*. Each cell and each node holds up to `n_best` of them, the best first, and no two have the
same *history*, which is the sequence of words so far. That makes the N best word sequences exact.
"""

import sys
from typing import NamedTuple

import numpy as np

from recognizer.kernels.simd import LANES, aligned
from recognizer.search.graph import SearchGraph

MOVES = 3
"""A path repeats a cell, steps to the next, or skips one."""
_MAX_TOKENS = 2**24
"""A huge graph keeps fewer tokens in each cell, so that they take at most about 200 MB."""

LINK = np.dtype(
    [
        ("start", "i8"),  # the first frame of the arc that it came by
        ("end", "i8"),  # the frame after the last
        ("noise_start", "i8"),  # the stretch that the filler took before this, since the previous word
        ("noise_end", "i8"),
        ("depth", "i4"),  # words on the path, this one included
        ("history", "i4"),  # a hash of their labels
        ("label", "i4"),
        ("template", "i4"),
        ("previous", "i4"),  # the link of the word before
        ("used", "?"),
    ],
    align=True,
)
"""A word-link record. Pauses have links too, which carry their times, but no link ever points back to a pause."""

TOKEN = np.dtype([("score", "f4"), ("history", "i4"), ("link", "i4"), ("arc", "i4")], align=True)
"""A path at a node in this frame, and the arc that it came by. The score of an empty place is infinite."""

ARC_STATE = np.dtype(
    [
        ("reach", "u4"),  # the number of cells up to and including the last that holds a token
        ("ranks", "u4"),  # the most tokens that any of its cells holds
        ("entered", "?"),  # whether its source node's tokens are offered to it for the next frame
        ("active", "?"),
    ],
    align=True,
)
"""The search's progress through one arc."""

COUNTERS = np.dtype(
    [
        ("frame", "i8"),  # the next input frame
        ("offset", "f8"),  # what renormalising has taken from all scores, less the background of every frame
        ("settled", "i4"),  # words on which the paths have agreed
        ("announced", "i4"),  # the best path's history when the caller was last told of it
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

    The defaults find the best path exactly, and stop for no word before the end.
    """

    n_best: int = 1
    beam: float = np.inf
    """Paths whose scores are further than this behind the best are pruned."""
    lattice_beam: float = np.inf
    """So are tokens that are further than this behind the best in their own cell."""
    agreement: float = np.inf
    """A word is settled when all the paths that are less than this behind the best have it."""
    wildcard: float = 0.0
    """What the filler costs in each frame, above the background distance."""
    pause_limit: float = np.inf
    """The most that a pause costs in a frame, above the background distance, so that a pause survives a click."""
    dropout: float = np.inf
    """The most that a frame costs in a word, above its cost in a pause. Noise masks the faint sounds of a word, and
    people hesitate within long ones.
    """
    hold: int = sys.maxsize
    """A word is settled no sooner than this many frames after its end, so that the end is known."""
    announce: int = sys.maxsize
    """The search also stops when the best path has a new word that ended this many frames ago, settled or not."""


class Tokens(NamedTuple):
    """Tokens as three (n_ranks, n_cells) arrays, so that a row's neighbouring cells load as one vector."""

    scores: np.ndarray
    """Infinity where there is no token."""
    histories: np.ndarray
    links: np.ndarray
    """The link by which the token entered its arc."""

    @classmethod
    def empty(cls, ranks: int, cells: int) -> "Tokens":
        tokens = cls(aligned((ranks, cells)), aligned((ranks, cells), np.int32), aligned((ranks, cells), np.int32))
        tokens.scores[:] = np.inf
        return tokens


class SearchState(NamedTuple):
    """One stream's paths. The kernels change these arrays in place."""

    cells: Tokens
    candidates: Tokens
    """Scratch for the tokens that could move into one vector of cells."""
    arc_states: np.ndarray
    """An `ARC_STATE` for each arc."""
    active: np.ndarray
    """The indices of the arcs that hold a token."""
    nodes: np.ndarray
    """(n_nodes, n_ranks) of `TOKEN`."""
    live: np.ndarray
    """The indices of the nodes that hold a token."""
    queue: np.ndarray
    """The ring buffer of the nodes whose epsilon arcs are still to be followed."""
    queued: np.ndarray
    links: np.ndarray
    """The pool of `LINK` records."""
    free: np.ndarray
    """The indices of the links that are not in use."""
    counters: np.ndarray
    """One `COUNTERS` record."""

    @classmethod
    def for_graph(cls, graph: SearchGraph, n_best: int) -> "SearchState":
        """Allocate a state with no paths."""
        cells, arcs, nodes = graph.cells, len(graph.arcs), graph.nodes
        ranks = min(n_best, max(2, _MAX_TOKENS // cells))
        links = 1024 * (1 + ranks) + 64 * nodes
        state = cls(
            cells=Tokens.empty(ranks, cells),
            candidates=Tokens.empty(MOVES * ranks, LANES),
            arc_states=np.zeros(arcs, ARC_STATE),
            active=np.zeros(arcs, np.uint32),
            nodes=np.zeros((nodes, ranks), TOKEN),
            live=np.zeros(nodes, np.uint32),
            queue=np.zeros(nodes, np.int32),
            queued=np.zeros(nodes, bool),
            links=np.zeros(links, LINK),
            free=np.arange(links, dtype=np.int32),
            counters=np.zeros(1, COUNTERS),
        )
        state.nodes["score"] = np.inf
        state.counters["free"] = links
        return state
