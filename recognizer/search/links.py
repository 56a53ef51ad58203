"""Word-link records, and the tokens that point to them (Bridle et al., 1982, sections 4 and 5).

A link records that a path left an arc at some frame, and points to the link of the word before. Links are referred to
by their index in `SearchState.links`.
"""

from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.state import SearchState

NONE = -1
"""The index of no link and of no arc."""


@inlined
def extended(history: int, label: int) -> Any:
    """Return the 32-bit hash of a history after one more arc. Only words change it."""
    if label < 0:
        return np.int32(history)
    return np.int32((np.uint64(history + (label + 1 << 32)) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32))


@inlined
def insert(tokens: np.ndarray, score: Any, history: Any, link: Any, arc: Any) -> bool:
    """Put a token into a sorted list of `TOKEN`, unless it is too poor or its history has as good a one already."""
    place = 0
    while place < len(tokens) - 1 and tokens[place].score < np.inf and tokens[place].history != history:
        place += 1
    if not np.float32(score) < tokens[place].score:
        return False
    while place and score < tokens[place - 1].score:
        tokens[place] = tokens[place - 1]
        place -= 1
    token = tokens[place]
    token.score, token.history, token.link, token.arc = score, history, link, arc
    return True


@inlined
def new_link(state: SearchState, frame: int) -> int:
    """Allocate the link of a path that starts at `frame`."""
    counters = state.counters[0]
    counters.free -= 1
    index = state.free[counters.free]
    link = state.links[index]
    link.start = link.end = frame
    link.noise_start = link.noise_end = link.depth = link.history = 0
    link.label, link.previous = PAUSE, NONE
    return index


@inlined
def record(graph: SearchGraph, state: SearchState, entry: int, arc_index: int) -> int:
    """Allocate the link of a path that entered an arc by the link `entry`, and leaves it in this frame."""
    arc, index = graph.arcs[arc_index], new_link(state, state.counters[0].frame)
    link, before = state.links[index], state.links[entry]
    link.start, link.label, link.template = before.end, arc.label, arc.template
    link.depth, link.history = before.depth + (arc.label >= 0), extended(before.history, arc.label)
    link.previous = last_word(state, entry)
    if before.label < 0:
        link.noise_start, link.noise_end = before.noise_start, before.noise_end
    if arc.label == NOISE:
        if not link.noise_end:
            link.noise_start = link.start
        link.noise_end = link.end
    return index


@inlined
def last_word(state: SearchState, index: int) -> int:
    """Return the link of the latest word on the path that ends in link `index`, or NONE."""
    return index if state.links[index].label >= 0 else state.links[index].previous


@kernel
def collect_garbage(graph: SearchGraph, state: SearchState, limit: float) -> None:
    """Prune the tokens in cells beyond `limit`, and free by mark and sweep the links that the rest do not reach."""
    counters, cells = state.counters[0], state.cells
    for link in state.links:
        link.used = False
    for index in state.active[: counters.active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        for rank in range(arc_state.ranks):
            for cell in range(arc.cell, arc.cell + arc_state.reach):
                if not cells.scores[rank, cell] < limit:
                    cells.scores[rank, cell] = np.inf
                    continue
                reached = cells.links[rank, cell]
                while reached != NONE and not state.links[reached].used:
                    state.links[reached].used = True
                    reached = state.links[reached].previous
    counters.free = 0
    for index in range(len(state.links)):
        if not state.links[index].used:
            state.free[counters.free] = index
            counters.free += 1
