"""The decision process: the k most likely state sequences that end at each time, and which states are final."""

import math
from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.matchers.ele.knowledge import THIRDS, Knowledge, input_probabilities, next_contexts, predict_probability
from recognizer.matchers.ele.trellis import WIDTH, WILDCARD, Syntax, Trellis, TrellisOptions
from recognizer.search.hypothesis import PAUSE

DROPPED = -1
"""In place of an object, for a frame that the variable frame rate left out."""
NONE = -1

_HOLD = 3
"""Frames that the best path must be past a report before it is final, so that its end is known."""
_HASH = 1_000_003


@kernel
def advance(
    knowledge: Knowledge, syntax: Syntax, tuning: TrellisOptions, trellis: Trellis, objects: np.ndarray
) -> tuple[int, int]:
    """Take an object a frame until a report is due. Return how many were taken, and its slot or NONE."""
    clock = trellis.clock[0]
    for j, item in enumerate(objects):
        clock.frame += 1
        if item != DROPPED:
            _match(knowledge, trellis, item)
            _decide(knowledge, syntax, tuning, trellis)
        slot = due(tuning, trellis)
        if slot != NONE:
            return j + 1, slot
    return len(objects), NONE


@kernel
def due(tuning: TrellisOptions, trellis: Trellis) -> int:
    """The slot of the best path's oldest open report, if no path disputes it or time is up. Otherwise NONE."""
    paths, clock, best = trellis.paths, trellis.clock[0], leader(trellis)
    slot = oldest_open(trellis, best)
    if slot == NONE:
        return NONE
    age = clock.frame - paths[slot].end
    if age >= max(tuning.max_delay, 1):
        return slot
    if age < _HOLD:
        return NONE
    for back in range(min(len(trellis.sums), clock.time + 1)):
        for rival in _slots(trellis, clock.time - back):
            near = paths[rival].leads and paths[rival].outlook < paths[best].cost + tuning.margin
            if near and not _agrees(trellis, rival, paths[slot].label):
                return NONE
    return slot


@kernel
def settle(trellis: Trellis, slot: int) -> None:
    """Make a report final, and drop the paths that dispute it."""
    paths, clock, label = trellis.paths, trellis.clock[0], trellis.paths[slot].label
    for back in range(min(len(trellis.sums), clock.time + 1)):
        for other in _slots(trellis, clock.time - back):
            if paths[other].cost == np.inf or not _agrees(trellis, other, label):
                paths[other].cost = paths[other].outlook = np.inf
    clock.settled += 1


@kernel
def leader(trellis: Trellis) -> int:
    """The slot of the best path that ends now."""
    slots = _slots(trellis, trellis.clock[0].time)
    best = slots.start
    for slot in slots:
        if trellis.paths[slot].cost < trellis.paths[best].cost:
            best = slot
    return best


@inlined
def oldest_open(trellis: Trellis, slot: int) -> int:
    """The slot that describes a path's oldest report that is not final, or NONE."""
    paths, wanted = trellis.paths, trellis.clock[0].settled + 1
    if paths[slot].depth < wanted:
        return NONE
    for _ in range(paths[slot].depth - wanted):
        slot = paths[slot].previous
    return slot


@inlined
def _agrees(trellis: Trellis, slot: int, label: int) -> bool:
    report = oldest_open(trellis, slot)
    return report != NONE and trellis.paths[report].label == label


@inlined
def _slots(trellis: Trellis, time: int) -> range:
    first = time % len(trellis.frames) * WIDTH
    return range(first, first + WIDTH)


@inlined
def _match(knowledge: Knowledge, trellis: Trellis, item: int) -> None:
    """Pattern matching: move time on by one object, and add its cost in every third of every state."""
    clock, sums = trellis.clock[0], trellis.sums
    before, after = sums[clock.time % len(sums)], sums[(clock.time + 1) % len(sums)]
    clock.context = input_probabilities(knowledge, clock.context, item, after, trellis.scratch)
    for mark in range(len(after)):
        after[mark] = before[mark] - math.log(after[mark] / knowledge.prior[item])
    trellis.frames[clock.time % len(trellis.frames)] = clock.frame - 1
    clock.time += 1


@inlined
def _decide(knowledge: Knowledge, syntax: Syntax, tuning: TrellisOptions, trellis: Trellis) -> None:
    """Find the paths that end now: every earlier path, with every state that may follow it and span the rest."""
    paths, time = trellis.paths, trellis.clock[0].time
    for slot in _slots(trellis, time):
        paths[slot].cost = np.inf
    for length in range(1, min(len(trellis.sums), time + 1)):
        _span(knowledge, trellis, length)
        for slot in _slots(trellis, time - length):
            paths[slot].outlook = np.inf
            if paths[slot].cost < np.inf and _overdue(tuning, trellis, slot):
                paths[slot].cost = np.inf
            if paths[slot].cost < np.inf:
                _extend(knowledge, syntax, tuning, trellis, slot, length)
    for slot in _slots(trellis, time):
        path = paths[slot]
        path.outlook, path.leads = path.cost, True
        for other in _slots(trellis, time):
            if paths[other].node == path.node and paths[other].cost < path.cost:
                path.leads = False


@inlined
def _overdue(tuning: TrellisOptions, trellis: Trellis, slot: int) -> bool:
    """Whether a path's open report was passed over so long ago that the ring will soon forget it."""
    report, clock = oldest_open(trellis, slot), trellis.clock[0]
    latest = trellis.frames[(clock.time - 2) % len(trellis.frames)]
    return report != NONE and latest - trellis.paths[report].end > tuning.max_delay + len(trellis.sums)


@inlined
def _span(knowledge: Knowledge, trellis: Trellis, length: int) -> None:
    """The input probabilities of the last `length` objects, as costs."""
    for state in range(len(knowledge.spans)):
        shortest, longest = knowledge.spans[state, 0], knowledge.spans[state, 1]
        trellis.whole[state] = _cost(trellis, state, length, THIRDS) if shortest <= length <= longest else np.inf
        trellis.begun[state] = np.inf
        for thirds in range(1, THIRDS):
            if THIRDS * length <= thirds * longest:
                trellis.begun[state] = min(trellis.begun[state], _cost(trellis, state, length, thirds))


@inlined
def _cost(trellis: Trellis, state: int, length: int, thirds: int) -> float:
    """The cost of the last `length` objects, shared evenly among the first `thirds` of a state."""
    sums, cost = trellis.sums, 0.0
    start = origin = trellis.clock[0].time - length
    for third in range(thirds):
        end, mark = origin + ((third + 1) * length + thirds - 1) // thirds, THIRDS * state + third
        cost += sums[end % len(sums), mark] - sums[start % len(sums), mark]
        start = end
    return cost


@inlined
def _extend(
    knowledge: Knowledge, syntax: Syntax, tuning: TrellisOptions, trellis: Trellis, slot: int, length: int
) -> None:
    """Offer a path, with each arc from its node over the last `length` objects, to the paths that end now."""
    path, clock = trellis.paths[slot], trellis.clock[0]
    contexts: Any = (np.int64(path.states), np.int64(path.lengths), np.int64(path.pairs))
    for arc in syntax.arcs[syntax.first[path.node] : syntax.first[path.node + 1]]:
        if arc.state == WILDCARD:
            heard = tuning.wildcard if length == 1 else np.inf
        else:
            heard = trellis.whole[arc.state]
            path.outlook = min(path.outlook, path.cost + arc.cost + trellis.begun[arc.state])
        if heard == np.inf:
            continue
        cost, predicted = path.cost + arc.cost + heard, arc.label != PAUSE and arc.state != WILDCARD
        if predicted:
            cost -= math.log(predict_probability(knowledge, contexts, arc.state, length))
        prolongs = arc.state == WILDCARD and arc.source == arc.target and path.depth > clock.settled
        reports = arc.label != PAUSE and not prolongs
        history = path.history * _HASH + arc.label + _HASH // 2 if reports else path.history
        place = _place(tuning, trellis, arc.target, history, cost)
        if place == NONE:
            continue
        trellis.paths[place] = path
        new = trellis.paths[place]
        new.cost, new.node, new.history, new.pausing = cost, arc.target, history, arc.label == PAUSE
        if not new.pausing:
            new.end = clock.frame
        if reports:
            new.label, new.depth, new.previous = arc.label, path.depth + 1, slot
            new.start = trellis.frames[(clock.time - length) % len(trellis.frames)]
        if predicted:
            new.states, new.lengths, new.pairs = next_contexts(knowledge, contexts, arc.state, length)


@inlined
def _place(tuning: TrellisOptions, trellis: Trellis, node: int, history: int, cost: float) -> int:
    """The slot that a new path wins, or NONE.

    It competes with the same sequence at its node; failing that, with the node's worst if it has k; or else with all.
    """
    paths, slots = trellis.paths, _slots(trellis, trellis.clock[0].time)
    worst, worst_here, here = slots.start, NONE, 0
    for slot in slots:
        path = paths[slot]
        if path.cost < np.inf and path.node == node:
            if path.history == history:
                return slot if cost < path.cost else NONE
            here += 1
            if worst_here == NONE or path.cost > paths[worst_here].cost:
                worst_here = slot
        if path.cost > paths[worst].cost:
            worst = slot
    loser = worst_here if here == tuning.best else worst
    return loser if cost < paths[loser].cost else NONE
