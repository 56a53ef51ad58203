"""Makes a shortlist of the words that may start at a frame, with no time warping.

The frames ahead are averaged into a few *smooth frames*. Words that begin alike form a *word start group*, modelled by
one Laplacian density for each smooth frame, and the groups draw their densities from one small pool. A score is a
negative log likelihood, relative to that of the pool's best density.

Scores are rounded down to whole *buckets*. The groups can then be bucket-sorted and opened best first until the list is
full, so that the words of most groups are never looked at.
"""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import LANES, add, aligned, least, load, minimum, multiply_add, splat, store
from recognizer.search.graph import SearchGraph
from recognizer.search.state import SearchState

SMOOTH_FRAMES = 3
"""The paper's s: the number of smooth frames that model a word's start."""
SMOOTHED = 4
"""The paper's b and c: each smooth frame is the mean of the next this many frames."""
WINDOW = SMOOTH_FRAMES * SMOOTHED
LOOKAHEAD = WINDOW - 1
BUCKETS_PER_NAT = 8

GROUP = np.dtype([("densities", "u2", SMOOTH_FRAMES), ("length", "u2"), ("first", "u4"), ("end", "u4")], align=True)
"""A group's model is its first `length` densities. Its templates are `Groups.members[first:end]`."""

_BAND = 3 * BUCKETS_PER_NAT
"""Groups are sorted this many buckets at a time, as they are needed."""
_LIST_LIFETIME = 2
"""The number of frames for which a list serves. The next frame's window would be nearly the same."""
_END = -1
_PADDING_SCORE = 1e12


class Groups(NamedTuple):
    """The word start groups."""

    models: np.ndarray
    """A `GROUP` record for each group, sorted by length."""
    members: np.ndarray
    """The indices of the groups' templates, concatenated."""


class Limits(NamedTuple):
    """The thresholds that end a list. Scores are in nats for each smooth frame."""

    group: float
    """The paper's T1, the threshold on a group's score."""
    word: float
    """The paper's T2, the threshold on a group's score plus the word's language score."""
    language: float
    """The language score for each unit by which a path, with the word's grammar cost, is behind the best."""
    size: int
    """The paper's p: the list ends after this many words, and any others in the same bucket as the last."""


def pool_of(means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Pack (n_densities, n_features) Laplacian parameters for SIMD scoring, as (n_blocks, 2 * n_features + 1, LANES).

    The rows are each feature's mean and inverse deviation in turn, and lastly a constant term.
    """
    count, dimensions = means.shape
    rows = np.zeros((-(-count // LANES) * LANES, 2 * dimensions + 1), np.float32)
    rows[:count, :-1:2] = means
    rows[:count, 1::2] = 1 / deviations
    rows[:count, -1] = (np.log(2 * deviations) + means / deviations).sum(axis=1)
    rows[count:, -1] = _PADDING_SCORE
    pool = aligned((len(rows) // LANES, rows.shape[1], LANES))
    pool[:] = rows.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1)
    return pool


class RapidMatch(NamedTuple):
    """The shared models together with one stream's scratch arrays. Make one for each stream."""

    groups: Groups
    pool: np.ndarray
    limits: Limits
    least_cost: float
    """The least cost of any word's arc. Language scores are relative to it."""
    smooth: np.ndarray
    """The smooth frame that is being scored."""
    table: np.ndarray
    """(WINDOW, n_densities): a ring of the smooth frames' scores, since each one serves three windows."""
    stamps: np.ndarray
    """The frame at which the smooth frame of each row of `table` begins."""
    scores: np.ndarray
    """Each group's score, in buckets."""
    block_minima: np.ndarray
    """The least of each `LANES` scores."""
    heads: np.ndarray
    """For each bucket of the band, the first group of its linked list."""
    chains: np.ndarray
    """For each group, the next group in its bucket."""
    listed: np.ndarray
    """(n_arcs, 2): the shortlist, as the index of each word's arc in the graph and its bucket."""
    bucket_sizes: np.ndarray
    """The number of listed words in each bucket."""
    seen: np.ndarray
    """For each arc, whether it is listed."""
    latest: np.ndarray
    """The frame that the list was made for, and its length."""

    @classmethod
    def of(cls, groups: Groups, pool: np.ndarray, limits: Limits, graph: SearchGraph) -> "RapidMatch":
        """Allocate the scratch arrays for listing the arcs of `graph`."""
        arcs = graph.arcs
        bucket_limit = int(limits.word * BUCKETS_PER_NAT) + 1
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
            block_minima=np.zeros(blocks, np.float32),
            heads=np.zeros(_BAND, np.int32),
            chains=np.zeros(len(groups.models), np.int32),
            listed=np.zeros((len(arcs), 2), np.uint32),
            bucket_sizes=np.zeros(bucket_limit, np.int32),
            seen=np.zeros(len(arcs), np.bool_),
            latest=np.zeros(2, np.int64),
        )


@kernel
def forget(rapid: RapidMatch) -> None:
    """Invalidate the smooth frames' scores. Call it before listing from another array of frames."""
    rapid.stamps[:] = -1


@inlined
def refresh(rapid: RapidMatch, graph: SearchGraph, state: SearchState, frames: np.ndarray, j: int) -> int:
    """Bring the list up to date for the search's next frame, which is `frames[j]`, and return its length."""
    frame, latest = state.counters[0].frame, rapid.latest
    if not (latest[1] and latest[0] < frame < latest[0] + _LIST_LIFETIME):
        latest[0], latest[1] = frame, list_words(rapid, graph, state, frames, j)
    return latest[1]


@kernel
def list_words(rapid: RapidMatch, graph: SearchGraph, state: SearchState, frames: np.ndarray, j: int) -> int:
    """Fill `rapid.listed` with the arcs that may start at `frames[j]` from the live nodes, and return how many."""
    counters, limits = state.counters[0], rapid.limits
    lag = np.inf
    for node in state.live[: counters.live]:
        lag = min(lag, max(0, state.nodes[node, 0].score - counters.best))
    if limits.language * lag >= limits.word:
        return 0
    bucket_limit = int((limits.word - limits.language * lag) * BUCKETS_PER_NAT)
    _score_window(rapid, frames, j)
    _score_groups(rapid, j)
    rapid.bucket_sizes[:] = 0
    count = certain = bucket = 0
    while bucket < bucket_limit and certain < limits.size:
        if bucket < limits.group * BUCKETS_PER_NAT:
            if bucket % _BAND == 0:
                _sort_band(rapid, bucket)
            origin = counters.best + lag + rapid.least_cost
            count = _open_groups(rapid, graph, state, bucket, bucket_limit, origin, count)
        certain += rapid.bucket_sizes[bucket]
        bucket += 1
    return _keep_below(rapid, bucket, count)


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
    """Score a smooth frame by every density. |y - mean| is y - 2 min(y, mean) + mean, whose last term is constant."""
    lowest = splat(np.inf)
    for block in range(len(pool)):
        start = block * pool.shape[1] * LANES
        total = load(pool, start + 2 * len(smooth) * LANES)
        for k in range(len(smooth)):
            y, index = splat(smooth[k]), start + 2 * k * LANES
            deviation = multiply_add(minimum(y, load(pool, index)), splat(-2), y)
            total = multiply_add(deviation, load(pool, index + LANES), total)
        store(row, block * LANES, total)
        lowest = minimum(lowest, total)
    shift = splat(-least(lowest))
    for block in range(len(pool)):
        store(row, block * LANES, add(load(row, block * LANES), shift))


@inlined
def _score_groups(rapid: RapidMatch, j: int) -> None:
    table, models, scores = rapid.table, rapid.groups.models, rapid.scores
    first = table[j % WINDOW]
    second = table[(j + SMOOTHED) % WINDOW]
    third = table[(j + 2 * SMOOTHED) % WINDOW]
    for index in range(np.uint64(len(models))):
        length, densities = models[index].length, models[index].densities
        if length == 3:
            total = first[densities[0]] + second[densities[1]] + third[densities[2]]
            score = total * np.float32(BUCKETS_PER_NAT / 3)
        elif length == 2:
            score = (first[densities[0]] + second[densities[1]]) * np.float32(BUCKETS_PER_NAT / 2)
        else:
            score = first[densities[0]] * np.float32(BUCKETS_PER_NAT)
        scores[index] = score
    for block in range(len(rapid.block_minima)):
        rapid.block_minima[block] = least(load(scores, block * LANES))


@inlined
def _sort_band(rapid: RapidMatch, lowest: int) -> None:
    """Link the groups of each bucket in the band that begins at `lowest`."""
    heads, low, high = rapid.heads, np.float32(lowest), np.float32(lowest + _BAND)
    heads[:] = _END
    for block in range(len(rapid.block_minima)):
        if rapid.block_minima[block] < high:
            for index in range(np.uint64(block * LANES), np.uint64((block + 1) * LANES)):
                if (rapid.scores[index] < high) & (rapid.scores[index] >= low):
                    bucket = np.uint32(rapid.scores[index] - low)
                    rapid.chains[index], heads[bucket] = heads[bucket], index


@inlined
def _open_groups(
    rapid: RapidMatch, graph: SearchGraph, state: SearchState, bucket: int, bucket_limit: int, origin: float, count: int
) -> int:
    """List the words of one bucket's groups that stay below `bucket_limit` with their language scores added."""
    index, weight = rapid.heads[bucket % _BAND], rapid.limits.language * BUCKETS_PER_NAT
    while index != _END:
        group, index = rapid.groups.models[index], rapid.chains[index]
        for member in range(group.first, group.end):
            template = rapid.groups.members[member]
            for use in range(graph.first_use[template], graph.first_use[template + 1]):
                number = graph.uses[use]
                arc = graph.arcs[number]
                score = bucket + weight * max(0, state.nodes[arc.source, 0].score + arc.cost - origin)
                if score < bucket_limit and not rapid.seen[number]:
                    rapid.seen[number] = True
                    rapid.listed[count, 0], rapid.listed[count, 1] = number, int(score)
                    rapid.bucket_sizes[int(score)] += 1
                    count += 1
    return count


@inlined
def _keep_below(rapid: RapidMatch, bucket_limit: int, count: int) -> int:
    kept = 0
    for index in range(count):
        arc, bucket = rapid.listed[index, 0], rapid.listed[index, 1]
        rapid.seen[arc] = False
        rapid.listed[kept, 0], rapid.listed[kept, 1] = arc, bucket
        kept += bucket < bucket_limit
    return kept
