"""The frame step of the one-pass DP. Equations are numbered as in Bridle, Brown and Chamberlain (1982)."""

from typing import Any

import numpy as np

from recognizer.kernels.distances import (
    BATCH,
    WILDCARD_FRAME,
    Distances,
    ReferenceFrames,
    background,
    begin_batch,
    score,
)
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import (
    LANES,
    add,
    extent_less,
    lane_numbers,
    least,
    load,
    minimum,
    moved_up,
    splat,
    splat_integer,
    store,
    where_less,
)
from recognizer.search.graph import SearchGraph
from recognizer.search.links import NONE, best_link, collect_garbage, new_link, partial_traceback, record
from recognizer.search.state import SearchOptions, SearchState

_MAX_STEP = 2
"""The most cells by which a path advances in one frame."""


@kernel
def restart(graph: SearchGraph, state: SearchState, frame: int, node_scores: np.ndarray) -> None:
    """Drop all paths, and start new ones at `frame` from the nodes whose `node_scores` are finite."""
    counters = state.counters[0]
    for index in state.active[: counters.active]:
        arc = graph.arcs[index]
        state.scores[arc.cell : arc.cell + arc.length] = np.inf
        state.arc_states[index].active = False
        state.arc_states[index].reach = 0
    counters.frame = counters.reported = frame
    counters.best = 0
    counters.best_arc = NONE
    counters.active = 0
    _clear_nodes(state)
    if counters.free < len(state.nodes):
        collect_garbage(graph, state, np.inf)
    for index in range(len(state.nodes)):
        if node_scores[index] < np.inf:
            _reach_node(state, index, node_scores[index]).link = new_link(state, frame)
    _follow_epsilons(graph, state, np.inf)


@kernel
def advance(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    frames: np.ndarray,
) -> tuple[int, int]:
    """Consume (n_frames, n_features) `frames` until a word is settled. Return their number, and its link or NONE."""
    for j in range(len(frames)):
        enter_from_nodes(graph, state, options, True)
        word = take_frame(graph, state, options, references, distances, frames, j)
        if word != NONE:
            return j + 1, word
    return len(frames), NONE


@inlined
def take_frame(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    frames: np.ndarray,
    j: int,
) -> int:
    """Advance all paths by `frames[j]`, after arcs have been entered. Return the link of a settled word, or NONE.

    `j` must count up from 0, since distances are computed for `BATCH` frames at a time.
    """
    counters, row = state.counters[0], j % BATCH
    batch = frames[j - row : j - row + BATCH]
    if row == 0:
        begin_batch(distances, batch)
    counters.offset += counters.best - _score_fillers(references, distances, batch, row, options)
    ceiling = distances.table[row, 0] + options.dropout
    _update_arcs(graph, state, counters.best + options.beam, ceiling, references, distances, batch, row)
    counters.frame += 1
    _reserve_links(graph, state, options.beam)
    _leave_arcs(graph, state, counters.best + options.beam)
    _follow_epsilons(graph, state, counters.best + options.beam)
    return NONE if counters.best_arc == NONE else partial_traceback(graph, state, options)


@kernel
def leading_link(graph: SearchGraph, state: SearchState) -> int:
    """Return the link of the best path, or NONE if no frame has been consumed."""
    return NONE if state.counters[0].best_arc == NONE else best_link(graph, state)


@kernel
def partial_result(graph: SearchGraph, state: SearchState, labels: np.ndarray) -> int:
    """Write the labels of the best path's pending words and of the word that it is in, and return their number."""
    counters = state.counters[0]
    if counters.best_arc == NONE:
        return 0
    link = state.links[best_link(graph, state)]
    pending = link.depth - counters.settled
    if pending < 0:
        return 0
    labels[pending] = graph.arcs[counters.best_arc].label
    for place in range(pending - 1, -1, -1):
        word = link if link.label >= 0 else state.links[link.previous]
        labels[place], link = word.label, state.links[word.previous]
    return pending + (labels[pending] >= 0)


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
    """Enter the arcs that leave each node with a path. Unless `words` is true, word templates are left out."""
    limit = state.counters[0].best + options.beam
    for node in state.live[: state.counters[0].live]:
        for index in range(graph.firsts[node, 0], graph.firsts[node + 1, 0]):
            if graph.arcs[index].template >= 0 and not words:
                break
            enter(graph, state, index, limit)


@inlined
def enter(graph: SearchGraph, state: SearchState, index: int, limit: float) -> None:
    """Equations 2 and 7: offer the path at an arc's source node to its first cells."""
    arc, arc_state, counters = graph.arcs[index], state.arc_states[index], state.counters[0]
    node = state.nodes[arc.source]
    if node.score + arc.cost < limit:
        arc_state.entry, arc_state.link = node.score + arc.cost, node.link
        if not arc_state.active:
            arc_state.active = True
            state.active[counters.active] = index
            counters.active += 1


@inlined
def _update_arcs(
    graph: SearchGraph,
    state: SearchState,
    limit: float,
    ceiling: float,
    references: ReferenceFrames,
    distances: Distances,
    batch: np.ndarray,
    row: int,
) -> None:
    """Advance every active arc by a frame, renormalise by the last best score, and retire the arcs with no path."""
    counters = state.counters[0]
    limits, shift = splat(limit), splat(-counters.best)
    best, best_arc = splat(np.inf), NONE
    kept = 0
    for index in state.active[: counters.active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        count = min(arc.length, arc_state.reach + _MAX_STEP)
        score(references, distances, batch, arc.first, count)
        lowest = _update_cells(state, arc, arc_state, count, distances.table[row], limits, splat(ceiling), shift)
        if extent_less(lowest, best):
            best, best_arc = splat(least(lowest)), index
        arc_state.active = arc_state.reach > 0
        state.active[kept] = index
        kept += arc_state.reach > 0
    counters.best, counters.best_arc = least(best), best_arc
    counters.active = kept


@inlined
def _update_cells(
    state: SearchState,
    arc: np.record,
    arc_state: np.record,
    count: int,
    distances: np.ndarray,
    limit: Any,
    ceiling: Any,
    shift: Any,
) -> Any:
    """Equations 1 and 5 for an arc's first `count` cells, in place. Return each lane's least new score.

    The path that enters stands just before the first cell, so it steps and skips in as any other does.
    """
    cell, first = arc.cell, arc.first
    infinity = splat(np.inf)
    before = where_less(lane_numbers(), splat(LANES - 1), infinity, splat(arc_state.entry))
    links_before = splat_integer(arc_state.link)
    cells_left = splat(arc.length)
    lowest = infinity
    reach = 0
    for i in range(0, count, LANES):
        scores, links = load(state.scores, cell + i), load(state.cell_links, cell + i)
        repeat = add(scores, splat(arc.repeat))
        step = moved_up(before, scores, 1)
        skip = add(moved_up(before, scores, 2), splat(arc.skip))
        link = where_less(step, repeat, moved_up(links_before, links, 1), links)
        best = minimum(step, repeat)
        link = where_less(skip, best, moved_up(links_before, links, 2), link)
        best = minimum(skip, best)
        new = where_less(best, limit, add(add(best, shift), minimum(load(distances, first + i), ceiling)), infinity)
        new = where_less(lane_numbers(), cells_left, new, infinity)
        store(state.scores, cell + i, new)
        store(state.cell_links, cell + i, link)
        extent = extent_less(new, infinity)
        reach = i + extent if extent else reach
        lowest = minimum(lowest, new)
        before, links_before = scores, links
        cells_left = add(cells_left, splat(-LANES))
    arc_state.entry, arc_state.reach = np.inf, reach
    return lowest


@inlined
def _reserve_links(graph: SearchGraph, state: SearchState, beam: float) -> None:
    """Free enough links for one frame. If live paths hold them all, narrow the beam until they do not."""
    counters, width = state.counters[0], min(beam, 1e6)
    _clear_nodes(state)
    while counters.free < len(state.nodes):
        collect_garbage(graph, state, counters.best + width)
        width /= 2


@inlined
def _leave_arcs(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Equations 3 and 6, at every node: find the best arc that ends there, and record it."""
    counters = state.counters[0]
    for index in state.active[: counters.active]:
        arc = graph.arcs[index]
        last = state.scores[arc.cell + arc.length - 1]
        if last < limit and last < state.nodes[arc.target].score:
            _reach_node(state, arc.target, last).arc = index
    for index in state.live[: counters.live]:
        node = state.nodes[index]
        node.link = record(graph, state, node.arc)


@inlined
def _follow_epsilons(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Propagate paths along the epsilon arcs until no node improves."""
    head, tail, size = 0, state.counters[0].live, len(state.queue)
    for i in range(tail):
        state.queue[i] = state.live[i]
        state.nodes[state.live[i]].queued = True
    while head < tail:
        index = state.queue[head % size]
        head += 1
        node = state.nodes[index]
        node.queued = False
        for epsilon in graph.epsilon_arcs[graph.firsts[index, 1] : graph.firsts[index + 1, 1]]:
            if node.score + epsilon.cost < min(limit, state.nodes[epsilon.target].score):
                target = _reach_node(state, epsilon.target, node.score + epsilon.cost)
                target.link = node.link
                if not target.queued:
                    target.queued = True
                    state.queue[tail % size] = epsilon.target
                    tail += 1


@inlined
def _reach_node(state: SearchState, index: int, score: float) -> np.record:
    counters, node = state.counters[0], state.nodes[index]
    if node.score == np.inf:
        state.live[counters.live] = index
        counters.live += 1
    node.score = score
    return node


@inlined
def _clear_nodes(state: SearchState) -> None:
    counters = state.counters[0]
    for index in state.live[: counters.live]:
        state.nodes[index].score = np.inf
    counters.live = 0
