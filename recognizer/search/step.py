"""The frame step of the one-pass DP. Equations are numbered as in Bridle, Brown and Chamberlain (1982)."""

import numpy as np

from recognizer.kernels.distances import (
    WILDCARD_FRAME,
    Distances,
    ReferenceFrames,
    background,
    batch_of,
    interpolate,
    score,
)
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import extent_less, least, load, splat, store
from recognizer.search.cells import update_cells
from recognizer.search.graph import SearchGraph
from recognizer.search.links import NONE, collect_garbage, extended, insert, new_link, record
from recognizer.search.state import MOVES, SearchOptions, SearchState
from recognizer.search.traceback import partial_traceback


@kernel
def restart(graph: SearchGraph, state: SearchState, frame: int, node_scores: np.ndarray) -> None:
    """Drop all paths, and start new ones at `frame` from the nodes whose `node_scores` are finite."""
    counters = state.counters[0]
    for index in state.active[: counters.active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        state.cells.scores[: arc_state.ranks, arc.cell : arc.cell + arc.length] = np.inf
        arc_state.active, arc_state.reach, arc_state.ranks = False, 0, 0
    counters.frame, counters.best_arc = frame, NONE
    counters.best = counters.offset = counters.active = counters.settled = counters.announced = 0
    _reserve_links(graph, state, np.inf)
    for index in range(len(state.nodes)):
        if node_scores[index] < np.inf:
            _reach_node(state, index, node_scores[index], 0, new_link(state, frame), NONE)
    _follow_epsilons(graph, state, np.inf)


@kernel
def advance(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    frames: np.ndarray,
    second: np.ndarray,
    weight: float,
) -> tuple[int, bool]:
    """Consume (n_frames, n_features) `frames` until partial traceback has news. Return how many, and whether it has.

    `second` are other (n_frames, n_references) distances, which count for the share `weight` if that is not zero.
    """
    for j in range(len(frames)):
        batch, row = batch_of(distances, frames, j)
        if weight and row == 0:
            interpolate(references, distances, batch, second[j:], weight)
        enter_from_nodes(graph, state, options, True)
        if take_frame(graph, state, options, references, distances, batch, row):
            return j + 1, True
    return len(frames), False


@inlined
def take_frame(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    batch: np.ndarray,
    row: int,
) -> bool:
    """Advance all paths by one frame of a batch, after arcs have been entered. Return whether there is news."""
    counters = state.counters[0]
    counters.offset += counters.best - _score_fillers(references, distances, batch, row, options)
    _update_arcs(graph, state, options, references, distances, batch, row)
    counters.frame += 1
    _reserve_links(graph, state, options.beam)
    _leave_arcs(graph, state, counters.best + options.beam)
    _follow_epsilons(graph, state, counters.best + options.beam)
    return counters.best_arc != NONE and partial_traceback(graph, state, options)


@inlined
def _score_fillers(
    references: ReferenceFrames, distances: Distances, batch: np.ndarray, row: int, options: SearchOptions
) -> float:
    """Set the frame's distances to a pause and to the wildcard, and return its background distance."""
    floor = background(references, distances, batch, row)
    start = row * distances.table.shape[1]
    pause = min(least(load(distances.table, start)), floor + options.pause_limit)
    store(distances.table, start, splat(pause))
    distances.table[row, WILDCARD_FRAME] = floor + options.wildcard
    return floor


@inlined
def enter_from_nodes(graph: SearchGraph, state: SearchState, options: SearchOptions, words: bool) -> None:
    """Enter the arcs that leave each node with a token. Unless `words` is true, word templates are left out."""
    limit = state.counters[0].best + options.beam
    for node in state.live[: state.counters[0].live]:
        for index in range(graph.firsts[node, 0], graph.firsts[node + 1, 0]):
            if graph.arcs[index].template >= 0 and not words:
                break
            enter(graph, state, index, limit)


@inlined
def enter(graph: SearchGraph, state: SearchState, index: int, limit: float) -> None:
    """Equations 2 and 7: offer the tokens at an arc's source node to its first cells."""
    arc, arc_state, counters = graph.arcs[index], state.arc_states[index], state.counters[0]
    if state.nodes[arc.source, 0].score + arc.cost < limit:
        arc_state.entered = True
        if not arc_state.active:
            arc_state.active = True
            state.active[counters.active] = index
            counters.active += 1


@inlined
def _update_arcs(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    batch: np.ndarray,
    row: int,
) -> None:
    """Advance every active arc by a frame, renormalise by the last best score, and retire the arcs with no token."""
    counters, table = state.counters[0], distances.table[row]
    limit, ceiling = counters.best + options.beam, table[0] + options.dropout
    best, best_arc, kept = splat(np.inf), NONE, 0
    for index in state.active[: counters.active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        count = min(arc.length, arc_state.reach + MOVES - 1)
        score(references, distances, batch, arc.first, count)
        lowest = update_cells(state, arc, arc_state, count, table, ceiling, limit, options.lattice_beam)
        if extent_less(lowest, best):
            best, best_arc = splat(least(lowest)), index
        arc_state.active = arc_state.reach > 0
        state.active[kept] = index
        kept += arc_state.reach > 0
    counters.best, counters.best_arc = least(best), best_arc
    counters.active = kept


@inlined
def _reserve_links(graph: SearchGraph, state: SearchState, beam: float) -> None:
    """Empty the nodes, and free enough links to fill them. If live paths hold them all, narrow the beam."""
    counters, width = state.counters[0], min(beam, 1e6)
    for index in state.live[: counters.live]:
        for token in state.nodes[index]:
            token.score = np.inf
    counters.live = 0
    while counters.free < state.nodes.size:
        collect_garbage(graph, state, counters.best + width)
        width /= 2


@inlined
def _leave_arcs(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Equations 3 and 6, at every node: find the best tokens of the arcs that end there, and record them."""
    counters, cells = state.counters[0], state.cells
    for index in state.active[: counters.active]:
        arc = graph.arcs[index]
        last = arc.cell + arc.length - 1
        for rank in range(state.arc_states[index].ranks):
            if not cells.scores[rank, last] < limit:
                break
            history = extended(cells.histories[rank, last], arc.label)
            _reach_node(state, arc.target, cells.scores[rank, last], history, cells.links[rank, last], index)
    for index in state.live[: counters.live]:
        for token in state.nodes[index]:
            if token.score < np.inf:
                token.link = record(graph, state, token.link, token.arc)


@inlined
def _follow_epsilons(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Pass tokens along the epsilon arcs until no node improves."""
    head, tail, size = 0, state.counters[0].live, len(state.queue)
    for i in range(tail):
        state.queue[i] = state.live[i]
        state.queued[state.live[i]] = True
    while head < tail:
        index = state.queue[head % size]
        head += 1
        state.queued[index] = False
        for epsilon in graph.epsilon_arcs[graph.firsts[index, 1] : graph.firsts[index + 1, 1]]:
            for token in state.nodes[index]:
                total = token.score + epsilon.cost
                if not total < limit:
                    break
                improved = _reach_node(state, epsilon.target, total, token.history, token.link, NONE)
                if improved and not state.queued[epsilon.target]:
                    state.queued[epsilon.target] = True
                    state.queue[tail % size] = epsilon.target
                    tail += 1


@inlined
def _reach_node(state: SearchState, index: int, score: float, history: int, link: int, arc: int) -> bool:
    counters, tokens = state.counters[0], state.nodes[index]
    if tokens[0].score == np.inf:
        state.live[counters.live] = index
        counters.live += 1
    return insert(tokens, np.float32(score), np.int32(history), np.int32(link), np.int32(arc))
