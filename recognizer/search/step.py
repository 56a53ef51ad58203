"""The dynamic programming, a frame at a time. Equations have the paper's numbers."""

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
from recognizer.search.links import NONE, best_link, collect, new_link, partial_traceback, record
from recognizer.search.state import SearchOptions, SearchState

_STRIDE = 2
"""The most cells that a path moves on in a frame."""


@kernel
def restart(graph: SearchGraph, state: SearchState, frame: int, node_scores: np.ndarray) -> None:
    """Forget all paths, and start new ones at `frame` from the nodes whose scores are finite."""
    now = state.counters[0]
    for index in state.active[: now.active]:
        arc = graph.arcs[index]
        state.scores[arc.cell : arc.cell + arc.length] = np.inf
        state.runs[index].active, state.runs[index].reach = False, 0
    now.frame, now.reported, now.best, now.best_arc, now.active = frame, frame, 0, NONE, 0
    _clear_nodes(state)
    if now.free < len(state.nodes):
        collect(graph, state, np.inf)
    for index in range(len(state.nodes)):
        if node_scores[index] < np.inf:
            _reach(state, index, node_scores[index]).link = new_link(state, frame)
    _jump(graph, state, np.inf)


@kernel
def advance(
    graph: SearchGraph,
    state: SearchState,
    options: SearchOptions,
    references: ReferenceFrames,
    distances: Distances,
    frames: np.ndarray,
) -> tuple[int, int]:
    """Take in (frame, dimension) features until a word is final. Return how many were taken, and its link or NONE."""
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
    """Move all paths on by `frames[j]`, once arcs have been entered. Return the link of a word that is now final."""
    now, row = state.counters[0], j % BATCH
    batch = frames[j - row : j - row + BATCH]
    if row == 0:
        begin_batch(distances, batch)
    now.offset += now.best - _score_fillers(references, distances, batch, row, options)
    ceiling = distances.table[row, 0] + options.dropout
    _update_arcs(graph, state, now.best + options.beam, ceiling, references, distances, batch, row)
    now.frame += 1
    _make_room(graph, state, options.beam)
    _leave_arcs(graph, state, now.best + options.beam)
    _jump(graph, state, now.best + options.beam)
    return NONE if now.best_arc == NONE else partial_traceback(graph, state, options)


@kernel
def leading_link(graph: SearchGraph, state: SearchState) -> int:
    """The link of the best path, or NONE if no frame has been taken."""
    return NONE if state.counters[0].best_arc == NONE else best_link(graph, state)


@inlined
def _score_fillers(
    references: ReferenceFrames, distances: Distances, batch: np.ndarray, row: int, options: SearchOptions
) -> float:
    """Set the distances of a pause and the wildcard, and return the frame's background."""
    floor = background(references, distances, batch, row)
    start = row * distances.table.shape[1]
    pause = min(least(load(distances.table, start)), floor + options.pause_limit)
    store(distances.table, start, splat(pause))
    distances.table[row, WILDCARD_FRAME] = floor + options.wildcard
    return floor


@inlined
def enter_from_nodes(graph: SearchGraph, state: SearchState, options: SearchOptions, words: bool) -> None:
    """Enter the arcs that leave each node with a path: all, or without `words` those with no template number."""
    limit = state.counters[0].best + options.beam
    for node in state.live[: state.counters[0].live]:
        for index in range(graph.firsts[node, 0], graph.firsts[node + 1, 0]):
            if graph.arcs[index].template >= 0 and not words:
                break
            enter(graph, state, index, limit)


@inlined
def enter(graph: SearchGraph, state: SearchState, index: int, limit: float) -> None:
    """Equations 2 and 7: offer the path at an arc's source node to its first cells."""
    arc, run, now = graph.arcs[index], state.runs[index], state.counters[0]
    node = state.nodes[arc.source]
    if node.score + arc.cost < limit:
        run.entry, run.link = node.score + arc.cost, node.link
        if not run.active:
            run.active, state.active[now.active] = True, index
            now.active += 1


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
    """Move every active arc on by a frame, less the last frame's best score, and retire those left with no path."""
    now = state.counters[0]
    limits, shift, best, best_arc, kept = splat(limit), splat(-now.best), splat(np.inf), NONE, 0
    for index in state.active[: now.active]:
        arc, run = graph.arcs[index], state.runs[index]
        count = min(arc.length, run.reach + _STRIDE)
        score(references, distances, batch, arc.first, count)
        lowest = _update_cells(state, arc, run, count, distances.table[row], limits, splat(ceiling), shift)
        if extent_less(lowest, best):
            best, best_arc = splat(least(lowest)), index
        run.active, state.active[kept] = run.reach > 0, index
        kept += run.reach > 0
    now.best, now.best_arc, now.active = least(best), best_arc, kept


@inlined
def _update_cells(
    state: SearchState,
    arc: np.record,
    run: np.record,
    count: int,
    distances: np.ndarray,
    limit: Any,
    ceiling: Any,
    shift: Any,
) -> Any:
    """Equations 1 and 5 for an arc's first `count` cells, in place. Return each lane's least new score.

    The path that enters stands just before the first cell, so it steps and skips in as any other does.
    """
    cell, first, never = arc.cell, arc.first, splat(np.inf)
    before = where_less(lane_numbers(), splat(LANES - 1), never, splat(run.entry))
    links_before, room, lowest, reach = splat_integer(run.link), splat(arc.length), never, 0
    for i in range(0, count, LANES):
        scores, links = load(state.scores, cell + i), load(state.cell_links, cell + i)
        repeat, step = add(scores, splat(arc.repeat)), moved_up(before, scores, 1)
        skip = add(moved_up(before, scores, 2), splat(arc.skip))
        link = where_less(step, repeat, moved_up(links_before, links, 1), links)
        best = minimum(step, repeat)
        link = where_less(skip, best, moved_up(links_before, links, 2), link)
        best = minimum(skip, best)
        new = where_less(best, limit, add(add(best, shift), minimum(load(distances, first + i), ceiling)), never)
        new = where_less(lane_numbers(), room, new, never)
        store(state.scores, cell + i, new)
        store(state.cell_links, cell + i, link)
        extent = extent_less(new, never)
        before, links_before, room = scores, links, add(room, splat(-LANES))
        lowest, reach = minimum(lowest, new), i + extent if extent else reach
    run.entry, run.reach = np.inf, reach
    return lowest


@inlined
def _make_room(graph: SearchGraph, state: SearchState, beam: float) -> None:
    """Free enough links for one frame. If live paths hold them all, narrow the beam until they do not."""
    now, width = state.counters[0], min(beam, 1e6)
    _clear_nodes(state)
    while now.free < len(state.nodes):
        collect(graph, state, now.best + width)
        width /= 2


@inlined
def _leave_arcs(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Equations 3 and 6, at every node: find the best arc that ends there, and record it."""
    now = state.counters[0]
    for index in state.active[: now.active]:
        arc = graph.arcs[index]
        last = state.scores[arc.cell + arc.length - 1]
        if last < limit and last < state.nodes[arc.target].score:
            _reach(state, arc.target, last).arc = index
    for index in state.live[: now.live]:
        node = state.nodes[index]
        node.link = record(graph, state, node.arc)


@inlined
def _jump(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Carry paths along the jumps until no node improves."""
    head, tail, size = 0, state.counters[0].live, len(state.queue)
    for i in range(tail):
        state.queue[i] = state.live[i]
        state.nodes[state.live[i]].queued = True
    while head < tail:
        index = state.queue[head % size]
        head += 1
        node = state.nodes[index]
        node.queued = False
        for jump in graph.jumps[graph.firsts[index, 1] : graph.firsts[index + 1, 1]]:
            if node.score + jump.cost < min(limit, state.nodes[jump.target].score):
                target = _reach(state, jump.target, node.score + jump.cost)
                target.link = node.link
                if not target.queued:
                    target.queued, state.queue[tail % size] = True, jump.target
                    tail += 1


@inlined
def _reach(state: SearchState, index: int, score: float) -> np.record:
    now, node = state.counters[0], state.nodes[index]
    if node.score == np.inf:
        state.live[now.live] = index
        now.live += 1
    node.score = score
    return node


@inlined
def _clear_nodes(state: SearchState) -> None:
    now = state.counters[0]
    for index in state.live[: now.live]:
        state.nodes[index].score = np.inf
    now.live = 0
