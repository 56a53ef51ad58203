"""Builds the graph that the element searches: the grammar in a loop, with pauses, the wildcard and ways to abandon it.

With `words` words, states `0 .. words - 1` are the words, `words` is silence, and `words + 1` is any sound to ignore.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.matchers.ele.trellis import WILDCARD, TrellisArc, TrellisGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.syntax.graph import START

MAX_ARCS = 500_000


@dataclass(frozen=True)
class SyntaxConfig:
    """What it costs, in nats, to depart from the grammar."""

    gap: int = 3
    """The number of silent objects that set other speech apart from words."""
    wildcard_entry: float = 6.0
    """The cost of entering the wildcard, which is about what the predict probability takes from a word."""
    abutting: float = 15.0
    """The cost of other speech that touches a word. It keeps words from being found inside conversation."""
    abandon: float = 20.0
    """The cost of leaving a phrase unfinished."""


_CONFIG = SyntaxConfig()


class NumberedGraph(NamedTuple):
    """A grammar's graph, with numbers in place of its words."""

    nodes: int
    steps: Sequence[tuple[int, int, int | None, float]]
    """Each arc's source, target, label and cost. The label after the last word's is a wildcard, and None is epsilon."""
    ends: Sequence[int]
    """The nodes at which a phrase may end."""


def build_syntax(phrase: NumberedGraph, words: int) -> tuple[TrellisGraph, list[int]]:
    """Return the search graph for a vocabulary of `words` words, and the nodes that lie between phrases."""
    silence, ignored = words, words + 1
    nodes = phrase.nodes
    sources = {source for source, *_ in phrase.steps}
    arcs: list[TrellisArc] = []
    epsilons = [(end, START, 0.0) for end in phrase.ends]
    for source, target, label, cost in phrase.steps:
        target = target if target in sources else START
        if label is None:
            epsilons.append((source, target, cost))
        elif label == words:
            arcs.append(TrellisArc(source, nodes, WILDCARD, label, cost + _CONFIG.wildcard_entry))
            arcs.append(TrellisArc(nodes, nodes, WILDCARD, label))
            epsilons.append((nodes, target, 0.0))
            nodes += 1
        else:
            arcs.append(TrellisArc(source, target, label, label, cost))
    for node in sources:
        arcs += [TrellisArc(node, node, silence, PAUSE), TrellisArc(node, node, ignored, PAUSE, _CONFIG.wildcard_entry)]
        epsilons.append((node, START, _CONFIG.abandon))
    noise = nodes + _CONFIG.gap
    before = [START, *range(nodes, noise)]
    after = [*range(noise, noise + _CONFIG.gap), START]
    for gap in (before, after):
        arcs += [TrellisArc(source, target, silence, PAUSE) for source, target in pairwise(gap)]
    arcs += [
        TrellisArc(before[-1], noise, WILDCARD, NOISE, _CONFIG.wildcard_entry),
        TrellisArc(START, noise, WILDCARD, NOISE, _CONFIG.wildcard_entry + _CONFIG.abutting),
        TrellisArc(noise, noise, WILDCARD, NOISE),
    ]
    epsilons.append((noise, START, _CONFIG.abutting))
    return TrellisGraph.of(noise + _CONFIG.gap, _remove_epsilons(arcs, epsilons)), [START, before[-1]]


def _remove_epsilons(arcs: list[TrellisArc], epsilons: list[tuple[int, int, float]]) -> list[TrellisArc]:
    """Remove epsilon arcs, by giving each node the arcs that leave its epsilon closure."""
    leaving, successors = defaultdict(list), defaultdict(list)
    for arc in arcs:
        leaving[arc.source].append(arc)
    for source, target, cost in epsilons:
        successors[source].append((target, cost))
    direct: list[TrellisArc] = []
    for node in {START, *(arc.target for arc in arcs)}:
        for reached, cost in _epsilon_closure(node, successors).items():
            direct += [arc._replace(source=node, cost=cost + arc.cost) for arc in leaving[reached]]
        if len(direct) > MAX_ARCS:
            raise GrammarError("the grammar is too large for the learning element; use --matcher templates")
    return direct


def _epsilon_closure(node: int, successors: Mapping[int, list[tuple[int, float]]]) -> dict[int, float]:
    """Return the least cost of reaching each node by epsilon arcs, by Dijkstra's algorithm."""
    heap, costs = [(0.0, node)], {}
    while heap:
        cost, node = heapq.heappop(heap)
        if node not in costs:
            costs[node] = cost
            for target, more in successors[node]:
                heapq.heappush(heap, (cost + more, target))
    return costs
