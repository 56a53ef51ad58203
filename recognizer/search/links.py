"""Word-link records: creation, partial traceback and garbage collection (Bridle et al., 1982, sections 4 and 5).

A link records that a path left an arc at some frame, and points to the link of the word before. Links are referred to
by their index in `SearchState.links`.
"""

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.state import SearchOptions, SearchState

NONE = -1
"""The index of no link and of no arc."""


@inlined
def new_link(state: SearchState, frame: int) -> int:
    """Allocate the link of a path that starts at `frame` with no pending word."""
    counters = state.counters[0]
    counters.free -= 1
    index = state.free[counters.free]
    link = state.links[index]
    link.start = link.end = frame
    link.noise_start = link.noise_end = 0
    link.depth, link.label, link.previous = counters.settled, PAUSE, NONE
    return index


@inlined
def record(graph: SearchGraph, state: SearchState, arc_index: int) -> int:
    """Allocate the link of the path that leaves an arc's last cell in this frame."""
    counters, arc = state.counters[0], graph.arcs[arc_index]
    entry = state.cell_links[arc.cell + arc.length - 1]
    index = new_link(state, counters.frame)
    link, before = state.links[index], state.links[entry]
    link.start, link.label, link.arc = before.end, arc.label, arc_index
    link.depth = before.depth + (arc.label >= 0)
    link.previous = entry if before.label >= 0 else before.previous
    if before.label < 0 and before.noise_end > counters.reported:
        link.noise_start, link.noise_end = before.noise_start, before.noise_end
    if arc.label == NOISE:
        if not link.noise_end:
            link.noise_start = link.start
        link.noise_end = link.end
    return index


@inlined
def _first_pending(state: SearchState, index: int) -> int:
    """Return the link of the oldest pending word on the path that ends in link `index`, or NONE."""
    links, wanted = state.links, state.counters[0].settled + 1
    if links[index].depth < wanted:
        return NONE
    while links[index].depth > wanted or links[index].label < 0:
        index = links[index].previous
    return index


@inlined
def best_link(graph: SearchGraph, state: SearchState) -> int:
    """Return the link of the path in the best cell."""
    counters = state.counters[0]
    cell = graph.arcs[counters.best_arc].cell
    while state.scores[cell] != counters.best:
        cell += 1
    return state.cell_links[cell]


@inlined
def partial_traceback(graph: SearchGraph, state: SearchState, options: SearchOptions) -> int:
    """Settle the best path's oldest pending word if the other paths agree on it. Return its link, or NONE.

    Paths agree if they have the same next word, whatever times they give it, and even if they are still inside it. This
    settles words much sooner than waiting for all paths to share a link.
    """
    counters = state.counters[0]
    best = best_link(graph, state)
    index = _first_pending(state, best)
    if index == NONE:
        return NONE
    word = state.links[index]
    age = counters.frame - word.end
    force = age >= options.max_delay or _trailing_pause(graph, state, best) >= options.max_pause
    if age < options.hold or not _paths_agree(graph, state, word.label, counters.best + options.beam, force):
        return NONE
    counters.settled += 1
    return index


@inlined
def _trailing_pause(graph: SearchGraph, state: SearchState, best: int) -> int:
    """Return the number of frames since the best path's last word if it is in a pause, and otherwise 0."""
    counters, link = state.counters[0], state.links[best]
    last_word = link if link.label >= 0 else state.links[link.previous]
    return counters.frame - last_word.end if graph.arcs[counters.best_arc].label == PAUSE else 0


@inlined
def _paths_agree(graph: SearchGraph, state: SearchState, label: int, limit: float, force: bool) -> bool:
    """Return whether every path that scores under `limit` has `label` next. `force` prunes those that do not."""
    for index in state.active[: state.counters[0].active]:
        arc = graph.arcs[index]
        for cell in range(arc.cell, arc.cell + state.arc_states[index].reach):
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
    index = _first_pending(state, link)
    return otherwise if index == NONE else state.links[index].label


@inlined
def collect_garbage(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Prune the paths beyond `limit`, and free by mark and sweep the links that are unreachable or settled."""
    counters = state.counters[0]
    for link in state.links:
        link.used = False
    for index in state.active[: counters.active]:
        arc = graph.arcs[index]
        for cell in range(arc.cell, arc.cell + arc.length):
            if state.scores[cell] < limit:
                _mark(state, state.cell_links[cell])
            else:
                state.scores[cell] = np.inf
    for index in state.live[: counters.live]:
        if state.nodes[index].score < limit:
            _mark(state, state.nodes[index].link)
        else:
            state.nodes[index].score = np.inf
    counters.free = 0
    for index in range(len(state.links)):
        if not state.links[index].used:
            state.free[counters.free] = index
            counters.free += 1


@inlined
def _mark(state: SearchState, index: int) -> None:
    while index != NONE and not state.links[index].used:
        link = state.links[index]
        link.used = True
        index = link.previous if link.depth - (link.label >= 0) > state.counters[0].settled else NONE
