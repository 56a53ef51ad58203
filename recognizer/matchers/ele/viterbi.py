"""The paper's decision process: a k-best segmental Viterbi search, with partial traceback."""

import math
from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.matchers.ele.knowledge import THIRDS, Knowledge, input_probabilities, next_contexts, predict_probability
from recognizer.matchers.ele.trellis import WIDTH, WILDCARD, Trellis, TrellisGraph, TrellisOptions
from recognizer.search.hypothesis import PAUSE

DROPPED = -1
"""Stands in place of an object for a frame that the variable frame rate left out."""
NONE = -1

_HOLD = 3
"""A report is settled no sooner than this many frames after its end, so that the end is known."""
_HASH = 1_000_003


@kernel
def advance(
    knowledge: Knowledge, syntax: TrellisGraph, options: TrellisOptions, trellis: Trellis, objects: np.ndarray
) -> tuple[int, int]:
    """Consume an object for each frame until a report can be settled. Return their number, and its slot or NONE."""
    counters = trellis.counters[0]
    for j, item in enumerate(objects):
        counters.frame += 1
        if item != DROPPED:
            _match(knowledge, trellis, item)
            _decide(knowledge, syntax, options, trellis)
        slot = partial_traceback(options, trellis)
        if slot != NONE:
            return j + 1, slot
    return len(objects), NONE


@kernel
def partial_traceback(options: TrellisOptions, trellis: Trellis) -> int:
    """Return the slot of the best path's oldest pending report if other paths agree or time is up, or else NONE."""
    paths, counters = trellis.paths, trellis.counters[0]
    best = best_slot(trellis)
    slot = _oldest_pending(trellis, best)
    if slot == NONE:
        return NONE
    age = counters.frame - paths[slot].end
    if age >= max(options.max_delay, 1):
        return slot
    if age < _HOLD:
        return NONE
    for back in range(min(len(trellis.cumulative_costs), counters.time + 1)):
        for other in _slots(trellis, counters.time - back):
            near = paths[other].leads and paths[other].partial_cost < paths[best].cost + options.margin
            if near and not _agrees(trellis, other, paths[slot].label):
                return NONE
    return slot


@kernel
def settle(trellis: Trellis, slot: int) -> None:
    """Make the report in `slot` final, and prune the paths that disagree with it."""
    paths, counters = trellis.paths, trellis.counters[0]
    label = paths[slot].label
    for back in range(min(len(trellis.cumulative_costs), counters.time + 1)):
        for other in _slots(trellis, counters.time - back):
            if paths[other].cost == np.inf or not _agrees(trellis, other, label):
                paths[other].cost = paths[other].partial_cost = np.inf
    counters.settled += 1


@kernel
def best_slot(trellis: Trellis) -> int:
    """Return the slot of the best path that ends at the current time."""
    slots = _slots(trellis, trellis.counters[0].time)
    best = slots.start
    for slot in slots:
        if trellis.paths[slot].cost < trellis.paths[best].cost:
            best = slot
    return best


@inlined
def _oldest_pending(trellis: Trellis, slot: int) -> int:
    """Return the slot that describes a path's oldest pending report, or NONE."""
    paths, wanted = trellis.paths, trellis.counters[0].settled + 1
    if paths[slot].depth < wanted:
        return NONE
    for _ in range(paths[slot].depth - wanted):
        slot = paths[slot].previous
    return slot


@inlined
def _agrees(trellis: Trellis, slot: int, label: int) -> bool:
    report = _oldest_pending(trellis, slot)
    return report != NONE and trellis.paths[report].label == label


@inlined
def _slots(trellis: Trellis, time: int) -> range:
    first = time % len(trellis.frames) * WIDTH
    return range(first, first + WIDTH)


@inlined
def _match(knowledge: Knowledge, trellis: Trellis, item: int) -> None:
    """The paper's pattern matching: advance by one object, and add its input cost under every mark."""
    counters, cumulative_costs = trellis.counters[0], trellis.cumulative_costs
    before, after = (
        cumulative_costs[counters.time % len(cumulative_costs)],
        cumulative_costs[(counters.time + 1) % len(cumulative_costs)],
    )
    counters.context = input_probabilities(knowledge, counters.context, item, after, trellis.scratch)
    for mark in range(len(after)):
        after[mark] = before[mark] - math.log(after[mark] / knowledge.prior[item])
    trellis.frames[counters.time % len(trellis.frames)] = counters.frame - 1
    counters.time += 1


@inlined
def _decide(knowledge: Knowledge, syntax: TrellisGraph, options: TrellisOptions, trellis: Trellis) -> None:
    """Find the paths that end now, by extending each earlier path with each state that can span the objects since."""
    paths, time = trellis.paths, trellis.counters[0].time
    for slot in _slots(trellis, time):
        paths[slot].cost = np.inf
    for length in range(1, min(len(trellis.cumulative_costs), time + 1)):
        _score_segment(knowledge, trellis, length)
        for slot in _slots(trellis, time - length):
            paths[slot].partial_cost = np.inf
            if paths[slot].cost < np.inf and _overdue(options, trellis, slot):
                paths[slot].cost = np.inf
            if paths[slot].cost < np.inf:
                _extend(knowledge, syntax, options, trellis, slot, length)
    for slot in _slots(trellis, time):
        path = paths[slot]
        path.partial_cost = path.cost
        path.leads = True
        for other in _slots(trellis, time):
            if paths[other].node == path.node and paths[other].cost < path.cost:
                path.leads = False


@inlined
def _overdue(options: TrellisOptions, trellis: Trellis, slot: int) -> bool:
    """Return whether a path's pending report is so old that the ring buffer will soon overwrite it."""
    report, counters = _oldest_pending(trellis, slot), trellis.counters[0]
    latest = trellis.frames[(counters.time - 2) % len(trellis.frames)]
    return report != NONE and latest - trellis.paths[report].end > options.max_delay + len(trellis.cumulative_costs)


@inlined
def _score_segment(knowledge: Knowledge, trellis: Trellis, length: int) -> None:
    """Compute every state's input cost for the last `length` objects."""
    for state in range(len(knowledge.spans)):
        shortest, longest = knowledge.spans[state, 0], knowledge.spans[state, 1]
        fits = shortest <= length <= longest
        trellis.complete_costs[state] = _input_cost(trellis, state, length, THIRDS) if fits else np.inf
        partial = np.inf
        for thirds in range(1, THIRDS):
            if THIRDS * length <= thirds * longest:
                partial = min(partial, _input_cost(trellis, state, length, thirds))
        trellis.partial_costs[state] = partial


@inlined
def _input_cost(trellis: Trellis, state: int, length: int, thirds: int) -> float:
    """Return the cost of the last `length` objects, divided evenly among the first `thirds` thirds of a state."""
    cumulative_costs, cost = trellis.cumulative_costs, 0.0
    start = origin = trellis.counters[0].time - length
    for third in range(thirds):
        end = origin + ((third + 1) * length + thirds - 1) // thirds
        mark = THIRDS * state + third
        cost += (
            cumulative_costs[end % len(cumulative_costs), mark] - cumulative_costs[start % len(cumulative_costs), mark]
        )
        start = end
    return cost


@inlined
def _extend(
    knowledge: Knowledge, syntax: TrellisGraph, options: TrellisOptions, trellis: Trellis, slot: int, length: int
) -> None:
    """Extend a path over the last `length` objects by each arc from its node, and keep the results that win a slot."""
    path, counters = trellis.paths[slot], trellis.counters[0]
    contexts: Any = (np.int64(path.states), np.int64(path.lengths), np.int64(path.pairs))
    for arc in syntax.arcs[syntax.first[path.node] : syntax.first[path.node + 1]]:
        if arc.state == WILDCARD:
            input_cost = options.wildcard if length == 1 else np.inf
        else:
            input_cost = trellis.complete_costs[arc.state]
            path.partial_cost = min(path.partial_cost, path.cost + arc.cost + trellis.partial_costs[arc.state])
        if input_cost == np.inf:
            continue
        cost = path.cost + arc.cost + input_cost
        predicted = arc.label != PAUSE and arc.state != WILDCARD
        if predicted:
            cost -= math.log(predict_probability(knowledge, contexts, arc.state, length))
        prolongs = arc.state == WILDCARD and arc.source == arc.target and path.depth > counters.settled
        reports = arc.label != PAUSE and not prolongs
        history = path.history * _HASH + arc.label + _HASH // 2 if reports else path.history
        target = _slot_for(options, trellis, arc.target, history, cost)
        if target == NONE:
            continue
        trellis.paths[target] = path
        new = trellis.paths[target]
        new.cost = cost
        new.node = arc.target
        new.history = history
        new.pausing = arc.label == PAUSE
        if not new.pausing:
            new.end = counters.frame
        if reports:
            new.label = arc.label
            new.depth = path.depth + 1
            new.previous = slot
            new.start = trellis.frames[(counters.time - length) % len(trellis.frames)]
        if predicted:
            new.states, new.lengths, new.pairs = next_contexts(knowledge, contexts, arc.state, length)


@inlined
def _slot_for(options: TrellisOptions, trellis: Trellis, node: int, history: int, cost: float) -> int:
    """Return the slot that a new path wins, or NONE.

    It competes with the same label sequence at its node if that is there, or else with the node's worst path if the
    node has k paths, or else with the worst path of all.
    """
    paths, slots = trellis.paths, _slots(trellis, trellis.counters[0].time)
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
    loser = worst_here if here == options.best else worst
    return loser if cost < paths[loser].cost else NONE
