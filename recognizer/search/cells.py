"""Moving the tokens of one arc on by a frame: equations 1 and 5 of Bridle et al. (1982), for N tokens a cell."""

from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import (
    LANES,
    add,
    extent_less,
    lane_numbers,
    load,
    minimum,
    moved_up,
    splat,
    splat_integer,
    store,
    where_equal,
    where_less,
)
from recognizer.search.state import MOVES, SearchState, Tokens


@inlined
def update_cells(
    state: SearchState,
    arc: np.record,
    arc_state: np.record,
    count: int,
    distances: np.ndarray,
    ceiling: float,
    limit: float,
    lattice_beam: float,
) -> Any:
    """Update an arc's first `count` cells in place, less the last best score. Return each lane's least new score.

    `distances` are the frame's, to every reference frame, and count up to `ceiling`. Tokens beyond `limit` are dropped.
    """
    cells, infinity, entering = state.cells, splat(np.inf), state.nodes[arc.source]
    offered = 0
    while arc_state.entered and offered < len(entering) and entering[offered].score + arc.cost < limit:
        offered += 1
    lowest, reach, ranks = infinity, 0, 0
    for i in range((count - 1) // LANES * LANES, -1, -LANES):  # downwards, so that the cells before are still the old
        moving: Any = np.int64(arc_state.ranks)
        moving = moving if i else max(moving, offered)
        for rank in range(moving):
            _gather(state, arc, i, rank, rank < offered)
        cost = add(minimum(load(distances, arc.first + i), splat(ceiling)), splat(-state.counters[0].best))
        limits = where_less(lane_numbers(), splat(np.int64(arc.length) - i), splat(limit), splat(-np.inf))
        rank, (score, history, link) = 0, _best(state.candidates, MOVES * moving)
        while extent_less(score, limits):
            new, at = where_less(score, limits, add(score, cost), infinity), rank * cells.scores.shape[1] + arc.cell + i
            _store(cells, at, new, history, link)
            if rank == 0:
                lowest, reach = minimum(lowest, new), max(reach, i + extent_less(score, limits))
                limits = minimum(limits, add(score, splat(lattice_beam)))
            rank += 1
            if rank == len(entering):
                break
            score, history, link = _best_other(state.candidates, MOVES * moving, history)
        for unused in range(rank, arc_state.ranks):
            store(cells.scores, unused * cells.scores.shape[1] + arc.cell + i, infinity)
        ranks = max(ranks, rank)
    arc_state.entered, arc_state.reach, arc_state.ranks = False, reach, ranks
    return lowest


@inlined
def _gather(state: SearchState, arc: np.record, i: int, rank: int, enters: bool) -> None:
    """List the three ways in which tokens of one rank reach the cells from `i` on.

    A token that enters the arc stands just before the first cell, so it steps and skips in as any other does.
    """
    at = rank * state.cells.scores.shape[1] + arc.cell + i
    scores, histories, links = _load(state.cells, at)
    if i:
        before = _load(state.cells, at - LANES)
    else:
        token = state.nodes[arc.source, rank]
        entry = splat(token.score + arc.cost if enters else np.inf)
        last = where_less(lane_numbers(), splat(LANES - 1), splat(np.inf), entry)
        before = last, splat_integer(token.history), splat_integer(token.link)
    first, candidates = MOVES * rank * LANES, state.candidates
    _store(candidates, first, add(scores, splat(arc.repeat)), histories, links)
    step = moved_up(before[0], scores, 1)
    _store(candidates, first + LANES, step, moved_up(before[1], histories, 1), moved_up(before[2], links, 1))
    skip = add(moved_up(before[0], scores, 2), splat(arc.skip))
    _store(candidates, first + 2 * LANES, skip, moved_up(before[1], histories, 2), moved_up(before[2], links, 2))


@inlined
def _best(candidates: Tokens, count: int) -> Any:
    """Return each lane's best candidate."""
    best = splat(np.inf), splat_integer(0), splat_integer(0)
    for at in range(0, count * LANES, LANES):
        best = _better(_load(candidates, at), best)
    return best


@inlined
def _best_other(candidates: Tokens, count: int, taken: Any) -> Any:
    """Strike out the candidates with the history that each lane has just `taken`, and return the best that is left."""
    best = splat(np.inf), taken, taken
    for at in range(0, count * LANES, LANES):
        scores, histories, links = _load(candidates, at)
        scores = where_equal(histories, taken, splat(np.inf), scores)
        store(candidates.scores, at, scores)
        best = _better((scores, histories, links), best)
    return best


@inlined
def _better(a: Any, b: Any) -> Any:
    return minimum(a[0], b[0]), where_less(a[0], b[0], a[1], b[1]), where_less(a[0], b[0], a[2], b[2])


@inlined
def _load(tokens: Tokens, at: int) -> Any:
    return load(tokens.scores, at), load(tokens.histories, at), load(tokens.links, at)


@inlined
def _store(tokens: Tokens, at: int, scores: Any, histories: Any, links: Any) -> None:
    store(tokens.scores, at, scores)
    store(tokens.histories, at, histories)
    store(tokens.links, at, links)
