"""Reading words from the links: partial traceback while the search runs, and the N best paths when it is asked."""

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.links import NONE, extended, insert, last_word
from recognizer.search.state import SearchOptions, SearchState


@inlined
def partial_traceback(graph: SearchGraph, state: SearchState, options: SearchOptions) -> bool:
    """Settle the best path's next word if the other paths agree on it. Return whether there is news for the caller.

    Paths agree if they have the same words, whatever times they give them, and even if they are still inside the last.
    This settles words much sooner than waiting for all paths to share a link.
    """
    counters = state.counters[0]
    latest = last_word(state, _best_link(graph, state))
    if latest == NONE:
        return False
    word = state.links[_word_at(state, latest, counters.settled + 1)]
    limit = counters.best + options.agreement
    if (
        word.depth > counters.settled
        and counters.frame - word.end >= options.hold
        and _agree(graph, state, word, limit)
    ):
        counters.settled += 1
    else:
        word = state.links[latest]
        if word.history == counters.announced or counters.frame - word.end < options.announce:
            return False
    counters.announced = word.history
    return True


@inlined
def _best_link(graph: SearchGraph, state: SearchState) -> int:
    counters = state.counters[0]
    cell = graph.arcs[counters.best_arc].cell
    while state.cells.scores[0, cell] != counters.best:
        cell += 1
    return state.cells.links[0, cell]


@inlined
def _word_at(state: SearchState, index: int, depth: int) -> int:
    """Go back from a word's link to that of word number `depth`, if the path has so many."""
    while state.links[index].depth > depth:
        index = state.links[index].previous
    return index


@inlined
def _agree(graph: SearchGraph, state: SearchState, word: np.record, limit: float) -> bool:
    """Return whether every path that scores under `limit` begins with the words up to `word`."""
    cells = state.cells
    for index in state.active[: state.counters[0].active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        for rank in range(arc_state.ranks):
            for cell in range(arc.cell, arc.cell + arc_state.reach):
                if cells.scores[rank, cell] < limit:
                    link = state.links[_word_at(state, cells.links[rank, cell], word.depth)]
                    if (
                        link.history if link.depth == word.depth else extended(link.history, arc.label)
                    ) != word.history:
                        return False
    return True


@kernel
def best_path(graph: SearchGraph, state: SearchState, rows: np.ndarray) -> tuple[int, int, int]:
    """Write the best path's finished words into `rows`. Return where they begin, `settled` and `current`."""
    counters = state.counters[0]
    if counters.best_arc == NONE:
        return len(rows), 0, PAUSE
    link = _best_link(graph, state)
    latest = last_word(state, link)
    settled = (
        0 if latest == NONE or not counters.settled else state.links[_word_at(state, latest, counters.settled)].end
    )
    return _write(state, link, rows, len(rows)), settled, graph.arcs[counters.best_arc].label


@kernel
def best_at_nodes(state: SearchState, ends: np.ndarray, best: np.ndarray) -> None:
    """Fill `best` with the tokens that are between arcs, when ending at each node costs `ends`."""
    for node in state.live[: state.counters[0].live]:
        for token in state.nodes[node]:
            insert(best, token.score + ends[node], token.history, token.link, NONE)


@kernel
def best_in_cells(graph: SearchGraph, state: SearchState, horizon: int, best: np.ndarray) -> None:
    """Fill `best` with the tokens in any cell. An unfinished word counts if it began before the frame `horizon`."""
    cells = state.cells
    for index in state.active[: state.counters[0].active]:
        arc, arc_state = graph.arcs[index], state.arc_states[index]
        for rank in range(arc_state.ranks):
            for cell in range(arc.cell, arc.cell + arc_state.reach):
                score, history, link = cells.scores[rank, cell], cells.histories[rank, cell], cells.links[rank, cell]
                if score < best[-1].score:
                    if arc.label >= 0 and state.links[link].end < horizon:
                        insert(best, score, extended(history, arc.label), link, np.int32(index))
                    else:
                        insert(best, score, history, link, NONE)


@kernel
def trace(graph: SearchGraph, state: SearchState, link: int, arc: int, rows: np.ndarray) -> int:
    """Write a token's words at the end of `rows`, and return where they begin. `arc` is an unfinished one, or NONE."""
    first = len(rows)
    if arc != NONE:
        word = graph.arcs[arc]
        first = _put(rows, first, word.label, state.links[link].end, state.counters[0].frame, word.template)
    return _write(state, link, rows, first)


@inlined
def _write(state: SearchState, index: int, rows: np.ndarray, first: int) -> int:
    while index != NONE:
        link = state.links[index]
        if link.label >= 0:
            first = _put(rows, first, link.label, link.start, link.end, link.template)
        if link.noise_end:
            first = _put(rows, first, NOISE, link.noise_start, link.noise_end, NONE)
        index = link.previous
    return first


@inlined
def _put(rows: np.ndarray, first: int, label: int, start: int, end: int, template: int) -> int:
    row = rows[first - 1]
    row[0], row[1], row[2], row[3] = label, start, end, template
    return first - 1
