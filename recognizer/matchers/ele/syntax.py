"""The syntax that the element really follows: the grammar in a loop, with pauses, the wildcard and ways out.

With `words` words, states `0 .. words - 1` are theirs, `words` is silence and `words + 1` is any sound to ignore.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.matchers.ele.trellis import WILDCARD, Arc, Syntax
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.syntax.graph import START

MAX_ARCS = 500_000

_GAP = 3
"""Silent objects that set other speech apart from words."""
_ENTRY = 6.0
"""The cost of starting the wildcard: about what the predict probability takes from a word."""
_ABUTTING = 15.0
"""The cost of other speech that touches a word. It keeps words from being found inside talk."""
_ABANDON = 20.0
"""The cost of leaving a phrase unfinished."""


class Phrase(NamedTuple):
    """A grammar's network in numbers."""

    nodes: int
    steps: Sequence[tuple[int, int, int | None, float]]
    """Source, target, label and cost. The label after the words' is a placed wildcard, and None takes no time."""
    ends: Sequence[int]


def build_syntax(phrase: Phrase, words: int) -> tuple[Syntax, list[int]]:
    """The syntax, and the nodes at which a pause between phrases may be."""
    silence, ignored, nodes = words, words + 1, phrase.nodes
    sources = {source for source, *_ in phrase.steps}
    arcs: list[Arc] = []
    jumps = [(end, START, 0.0) for end in phrase.ends]
    for source, target, label, cost in phrase.steps:
        target = target if target in sources else START
        if label is None:
            jumps.append((source, target, cost))
        elif label == words:
            arcs += [Arc(source, nodes, WILDCARD, label, cost + _ENTRY), Arc(nodes, nodes, WILDCARD, label)]
            jumps.append((nodes, target, 0.0))
            nodes += 1
        else:
            arcs.append(Arc(source, target, label, label, cost))
    for node in sources:
        arcs += [Arc(node, node, silence, PAUSE), Arc(node, node, ignored, PAUSE, _ENTRY)]
        jumps.append((node, START, _ABANDON))
    noise = nodes + _GAP
    before, after = [START, *range(nodes, noise)], [*range(noise, noise + _GAP), START]
    for gap in (before, after):
        arcs += [Arc(source, target, silence, PAUSE) for source, target in pairwise(gap)]
    arcs += [
        Arc(before[-1], noise, WILDCARD, NOISE, _ENTRY),
        Arc(START, noise, WILDCARD, NOISE, _ENTRY + _ABUTTING),
        Arc(noise, noise, WILDCARD, NOISE),
    ]
    jumps.append((noise, START, _ABUTTING))
    return Syntax.of(noise + _GAP, _without_jumps(arcs, jumps)), [START, before[-1]]


def _without_jumps(arcs: list[Arc], jumps: list[tuple[int, int, float]]) -> list[Arc]:
    """Give each node that a path can stop at the arcs of all the nodes that it can jump to."""
    leaving, moves = defaultdict(list), defaultdict(list)
    for arc in arcs:
        leaving[arc.source].append(arc)
    for source, target, cost in jumps:
        moves[source].append((target, cost))
    direct: list[Arc] = []
    for node in {START, *(arc.target for arc in arcs)}:
        for reached, cost in _reach(node, moves).items():
            direct += [arc._replace(source=node, cost=cost + arc.cost) for arc in leaving[reached]]
        if len(direct) > MAX_ARCS:
            raise GrammarError("the grammar is too large for the learning element; use --matcher templates")
    return direct


def _reach(node: int, moves: Mapping[int, list[tuple[int, float]]]) -> dict[int, float]:
    """The least cost of jumping to each node."""
    heap, costs = [(0.0, node)], {}
    while heap:
        cost, node = heapq.heappop(heap)
        if node not in costs:
            costs[node] = cost
            for target, more in moves[node]:
                heapq.heappush(heap, (cost + more, target))
    return costs
