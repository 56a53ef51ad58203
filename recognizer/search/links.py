"""Word-link records: making them, tracing back through them, and freeing them (Bridle et al. 1982, sections 4, 5)."""

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.state import SearchOptions, SearchState

NONE = -1


@inlined
def new_link(state: SearchState, frame: int) -> int:
    """A record of a path that has had no unsettled word, at `frame`."""
    now = state.counters[0]
    now.free -= 1
    index = state.free[now.free]
    link = state.links[index]
    link.start = link.end = frame
    link.noise_start = link.noise_end = 0
    link.depth, link.label, link.previous = now.settled, PAUSE, NONE
    return index


@inlined
def record(graph: SearchGraph, state: SearchState, arc_index: int) -> int:
    """Record that the path in an arc's last cell has reached the node after it."""
    now, arc = state.counters[0], graph.arcs[arc_index]
    entry = state.cell_links[arc.cell + arc.length - 1]
    index = new_link(state, now.frame)
    link, before = state.links[index], state.links[entry]
    link.start, link.label, link.arc = before.end, arc.label, arc_index
    link.depth = before.depth + (arc.label >= 0)
    link.previous = entry if before.label >= 0 else before.previous
    if before.label < 0 and before.noise_end > now.reported:
        link.noise_start, link.noise_end = before.noise_start, before.noise_end
    if arc.label == NOISE:
        link.noise_start, link.noise_end = link.noise_start if link.noise_end else link.start, link.end
    return index


@inlined
def first_unsettled(state: SearchState, index: int) -> int:
    """The link of the oldest word on a path that is not yet final, or NONE."""
    links, wanted = state.links, state.counters[0].settled + 1
    if links[index].depth < wanted:
        return NONE
    while links[index].depth > wanted or links[index].label < 0:
        index = links[index].previous
    return index


@inlined
def best_link(graph: SearchGraph, state: SearchState) -> int:
    now = state.counters[0]
    cell = graph.arcs[now.best_arc].cell
    while state.scores[cell] != now.best:
        cell += 1
    return state.cell_links[cell]


@inlined
def partial_traceback(graph: SearchGraph, state: SearchState, options: SearchOptions) -> int:
    """Partial traceback: the link of a word that has just become final, or NONE.

    Paths count as met when they agree on the next word, whatever they make of its times. A path that is still inside
    that word agrees too. This makes words final much sooner than waiting for all paths to share a record.
    """
    now = state.counters[0]
    leader = best_link(graph, state)
    index = first_unsettled(state, leader)
    if index == NONE:
        return NONE
    word = state.links[index]
    age = now.frame - word.end
    force = age >= options.max_delay or _pause_so_far(graph, state, leader) >= options.max_pause
    if age < options.hold or not _agree(graph, state, word.label, now.best + options.beam, force):
        return NONE
    now.settled += 1
    return index


@inlined
def _pause_so_far(graph: SearchGraph, state: SearchState, leader: int) -> int:
    """Frames since the best path's last word, if it is in a pause."""
    now, link = state.counters[0], state.links[leader]
    last_word = link if link.label >= 0 else state.links[link.previous]
    return now.frame - last_word.end if graph.arcs[now.best_arc].label == PAUSE else 0


@inlined
def _agree(graph: SearchGraph, state: SearchState, label: int, limit: float, force: bool) -> bool:
    """Whether every path within `limit` has `label` next. To force it is to drop those that do not."""
    for index in state.active[: state.counters[0].active]:
        arc = graph.arcs[index]
        for cell in range(arc.cell, arc.cell + state.runs[index].reach):
            if state.scores[cell] < limit and _next_label(state, state.cell_links[cell], arc.label) != label:
                if not force:
                    return False
                state.scores[cell] = np.inf
    for index in state.live[: state.counters[0].live]:
        node = state.nodes[index]
        if node.score < limit and _next_label(state, node.link, PAUSE) != label:
            node.score = np.inf
    return True


@inlined
def _next_label(state: SearchState, link: int, otherwise: int) -> int:
    index = first_unsettled(state, link)
    return otherwise if index == NONE else state.links[index].label


@inlined
def collect(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Drop the paths beyond `limit`, and free every record that the rest cannot reach or that is settled."""
    now = state.counters[0]
    for link in state.links:
        link.used = False
    for index in state.active[: now.active]:
        arc = graph.arcs[index]
        for cell in range(arc.cell, arc.cell + arc.length):
            if state.scores[cell] < limit:
                _mark(state, state.cell_links[cell])
            else:
                state.scores[cell] = np.inf
    for index in state.live[: now.live]:
        if state.nodes[index].score < limit:
            _mark(state, state.nodes[index].link)
        else:
            state.nodes[index].score = np.inf
    now.free = 0
    for index in range(len(state.links)):
        if not state.links[index].used:
            state.free[now.free] = index
            now.free += 1


@inlined
def _mark(state: SearchState, index: int) -> None:
    while index != NONE and not state.links[index].used:
        link = state.links[index]
        link.used = True
        index = link.previous if link.depth - (link.label >= 0) > state.counters[0].settled else NONE
