"""A short list of the words that may start at a frame, with no time warping.

The frames ahead are averaged into a few *smooth frames*. Words that begin alike form a *word start group*, modelled by
one Laplacian density for each smooth frame, and the groups draw their densities from one small pool. A score is a
negative log likelihood less that of the pool's best density.

Scores are rounded down to whole *grades*. Groups can then be sorted in one pass, and opened best first until the list
is full, so that the words of most are never looked at.
"""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import LANES, add, aligned, least, load, minimum, multiply_add, splat, store
from recognizer.search.graph import SearchGraph
from recognizer.search.state import SearchState

SMOOTH_FRAMES, SMOOTHED = 3, 4
"""The paper's s, and its b and c: each smooth frame is the mean of the next four frames."""
WINDOW = SMOOTH_FRAMES * SMOOTHED
LOOKAHEAD = WINDOW - 1
GRADES_A_NAT = 8

GROUP = np.dtype([("densities", "u2", SMOOTH_FRAMES), ("length", "u2"), ("first", "u4"), ("end", "u4")], align=True)
"""A group's model is its first `length` densities, and its templates are the members from `first` to before `end`."""

_BAND = 3 * GRADES_A_NAT
"""Groups are sorted this many grades at a time, as they are needed."""
_LIFE = 2
"""Frames for which a list serves. The next window would be nearly the same."""
_END = -1
_FAR = 1e12


class Groups(NamedTuple):
    models: np.ndarray
    """A `GROUP` for each, in order of length."""
    members: np.ndarray


class Limits(NamedTuple):
    """Scores are in nats a smooth frame."""

    group: float
    """The paper's T1, for a group's score."""
    word: float
    """Its T2, for that plus the language score."""
    language: float
    """The language score for each unit by which a path, with the word's cost in the grammar, is behind the best."""
    size: int
    """Its p: the list ends with this many words, and any of the same grade as the last."""


def pool_of(means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Arrange (density, dimension) parameters as (block, row, LANES): each mean and scale in turn, then a constant."""
    count, dimensions = means.shape
    rows = np.zeros((-(-count // LANES) * LANES, 2 * dimensions + 1), np.float32)
    rows[:count, :-1:2], rows[:count, 1::2] = means, 1 / deviations
    rows[:count, -1] = (np.log(2 * deviations) + means / deviations).sum(axis=1)
    rows[count:, -1] = _FAR
    pool = aligned((len(rows) // LANES, rows.shape[1], LANES))
    pool[:] = rows.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1)
    return pool


class RapidMatch(NamedTuple):
    """The models, and one stream's working space."""

    groups: Groups
    pool: np.ndarray
    limits: Limits
    least_cost: float
    """Of any word's arc. Language scores count from it."""
    smooth: np.ndarray
    table: np.ndarray
    """(WINDOW, density): a ring of smooth frames' scores, since each smooth frame serves three windows."""
    stamps: np.ndarray
    """The frame at which each row's smooth frame begins."""
    scores: np.ndarray
    """By group, in grades."""
    bests: np.ndarray
    """The least of each `LANES` scores."""
    heads: np.ndarray
    """By grade within the band, the first of a chain of groups."""
    chains: np.ndarray
    """By group, the next of its grade."""
    listed: np.ndarray
    """The list: for each word, its arc in the layout and its grade."""
    tallies: np.ndarray
    """By grade, how many words are listed."""
    seen: np.ndarray
    """By arc, whether it is listed."""
    latest: np.ndarray
    """The frame that the list was made for, and its length."""

    @classmethod
    def of(cls, groups: Groups, pool: np.ndarray, limits: Limits, graph: SearchGraph) -> "RapidMatch":
        arcs, grades = graph.arcs, int(limits.word * GRADES_A_NAT) + 1
        blocks = -(-len(groups.models) // LANES)
        return cls(
            groups,
            pool,
            limits,
            least_cost=float(arcs["cost"][arcs["template"] >= 0].min(initial=np.inf)),
            smooth=np.zeros(pool.shape[1] // 2, np.float32),
            table=aligned((WINDOW, len(pool) * LANES)),
            stamps=np.full(WINDOW, -1),
            scores=np.full(blocks * LANES, np.inf, np.float32),
            bests=np.zeros(blocks, np.float32),
            heads=np.zeros(_BAND, np.int32),
            chains=np.zeros(len(groups.models), np.int32),
            listed=np.zeros((len(arcs), 2), np.uint32),
            tallies=np.zeros(grades, np.int32),
            seen=np.zeros(len(arcs), np.bool_),
            latest=np.zeros(2, np.int64),
        )


@kernel
def forget(rapid: RapidMatch) -> None:
    """Call this before listing from another array of frames."""
    rapid.stamps[:] = -1


@inlined
def refresh(rapid: RapidMatch, graph: SearchGraph, state: SearchState, frames: np.ndarray, j: int) -> int:
    """See that the list is fit for the search's next frame, which is `frames[j]`, and return its length."""
    frame, latest = state.counters[0].frame, rapid.latest
    if not (latest[1] and latest[0] < frame < latest[0] + _LIFE):
        latest[0], latest[1] = frame, list_words(rapid, graph, state, frames, j)
    return latest[1]


@kernel
def list_words(rapid: RapidMatch, graph: SearchGraph, state: SearchState, frames: np.ndarray, j: int) -> int:
    """List the arcs that may start at `frames[j]` from the paths at the nodes, and return how many."""
    now, limits, lag = state.counters[0], rapid.limits, np.inf
    for node in state.live[: now.live]:
        lag = min(lag, max(0, state.nodes[node].score - now.best))
    if limits.language * lag >= limits.word:
        return 0
    grades = int((limits.word - limits.language * lag) * GRADES_A_NAT)
    _score_window(rapid, frames, j)
    _score_groups(rapid, j)
    rapid.tallies[:] = 0
    count = certain = grade = 0
    while grade < grades and certain < limits.size:
        if grade < limits.group * GRADES_A_NAT:
            if grade % _BAND == 0:
                _sort_band(rapid, grade)
            count = _open_groups(rapid, graph, state, grade, grades, now.best + lag + rapid.least_cost, count)
        certain += rapid.tallies[grade]
        grade += 1
    return _keep_below(rapid, grade, count)


@inlined
def _score_window(rapid: RapidMatch, frames: np.ndarray, j: int) -> None:
    for start in range(j, j + WINDOW, SMOOTHED):
        if rapid.stamps[start % WINDOW] != start:
            rapid.stamps[start % WINDOW] = start
            rapid.smooth[:] = 0
            for frame in frames[start : start + SMOOTHED]:
                for k in range(len(frame)):
                    rapid.smooth[k] += frame[k] * np.float32(1 / SMOOTHED)
            _score_pool(rapid.pool, rapid.smooth, rapid.table[start % WINDOW])


@inlined
def _score_pool(pool: np.ndarray, smooth: np.ndarray, row: np.ndarray) -> None:
    """|y - mean| is y - 2 min(y, mean) + mean, and the last term is in the pool's constant."""
    lowest = splat(np.inf)
    for block in range(len(pool)):
        start = block * pool.shape[1] * LANES
        total = load(pool, start + 2 * len(smooth) * LANES)
        for k in range(len(smooth)):
            y, place = splat(smooth[k]), start + 2 * k * LANES
            deviation = multiply_add(minimum(y, load(pool, place)), splat(-2), y)
            total = multiply_add(deviation, load(pool, place + LANES), total)
        store(row, block * LANES, total)
        lowest = minimum(lowest, total)
    shift = splat(-least(lowest))
    for block in range(len(pool)):
        store(row, block * LANES, add(load(row, block * LANES), shift))


@inlined
def _score_groups(rapid: RapidMatch, j: int) -> None:
    table, models, scores = rapid.table, rapid.groups.models, rapid.scores
    first, second, third = table[j % WINDOW], table[(j + SMOOTHED) % WINDOW], table[(j + 2 * SMOOTHED) % WINDOW]
    for index in range(np.uint64(len(models))):
        length, densities = models[index].length, models[index].densities
        if length == 3:
            score = (first[densities[0]] + second[densities[1]] + third[densities[2]]) * np.float32(GRADES_A_NAT / 3)
        elif length == 2:
            score = (first[densities[0]] + second[densities[1]]) * np.float32(GRADES_A_NAT / 2)
        else:
            score = first[densities[0]] * np.float32(GRADES_A_NAT)
        scores[index] = score
    for block in range(len(rapid.bests)):
        rapid.bests[block] = least(load(scores, block * LANES))


@inlined
def _sort_band(rapid: RapidMatch, lowest: int) -> None:
    """Chain the groups of each grade in the band from `lowest`."""
    heads, low, high = rapid.heads, np.float32(lowest), np.float32(lowest + _BAND)
    heads[:] = _END
    for block in range(len(rapid.bests)):
        if rapid.bests[block] < high:
            for index in range(np.uint64(block * LANES), np.uint64((block + 1) * LANES)):
                if (rapid.scores[index] < high) & (rapid.scores[index] >= low):
                    grade = np.uint32(rapid.scores[index] - low)
                    rapid.chains[index], heads[grade] = heads[grade], index


@inlined
def _open_groups(
    rapid: RapidMatch, graph: SearchGraph, state: SearchState, grade: int, grades: int, origin: float, count: int
) -> int:
    """List the words of the groups of one grade, if their language scores from `origin` leave them below `grades`."""
    index, weight = rapid.heads[grade % _BAND], rapid.limits.language * GRADES_A_NAT
    while index != _END:
        group, index = rapid.groups.models[index], rapid.chains[index]
        for member in range(group.first, group.end):
            template = rapid.groups.members[member]
            for use in range(graph.first_use[template], graph.first_use[template + 1]):
                number = graph.uses[use]
                arc = graph.arcs[number]
                score = grade + weight * max(0, state.nodes[arc.source].score + arc.cost - origin)
                if score < grades and not rapid.seen[number]:
                    rapid.seen[number], rapid.listed[count, 0], rapid.listed[count, 1] = True, number, int(score)
                    rapid.tallies[int(score)] += 1
                    count += 1
    return count


@inlined
def _keep_below(rapid: RapidMatch, grades: int, count: int) -> int:
    kept = 0
    for place in range(count):
        arc, grade = rapid.listed[place, 0], rapid.listed[place, 1]
        rapid.seen[arc], rapid.listed[kept, 0], rapid.listed[kept, 1] = False, arc, grade
        kept += grade < grades
    return kept
