"""A grammar as a weighted finite-state graph for one phrase: nodes that are joined by arcs of words."""

import functools
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from recognizer.syntax.policy import DialoguePolicy
from recognizer.syntax.tags import Mark

START = 0
"""The node at which every phrase begins. No arc leads back to it."""


class Special(Enum):
    """What an arc may carry in place of a word."""

    NULL = "<NULL>"
    WILDCARD = "<WILDCARD>"


@dataclass(frozen=True, slots=True)
class Arc:
    """One step through the graph. `cost` is in nats: -ln of its weight over the largest weight beside it."""

    source: int
    target: int
    label: str | Special
    cost: float = 0.0
    before: tuple[Mark, ...] = ()
    after: tuple[Mark, ...] = ()
    """The marks on each side of its label."""

    def between(self, source: int, target: int) -> "Arc":
        """The same arc between other nodes."""
        return Arc(source, target, self.label, self.cost, self.before, self.after)


@dataclass(frozen=True)
class GrammarGraph:
    """A graph of the nodes `0 .. nodes - 1`, in which each path from `START` to an end is a phrase.

    Words are spelt as enrolled. `ends` gives the public rule that a node completes, in the order of the rules.
    """

    nodes: int
    arcs: tuple[Arc, ...]
    ends: Mapping[int, str]
    policy: DialoguePolicy = field(default_factory=DialoguePolicy)

    @classmethod
    def of_words(cls, words: Iterable[str | Special]) -> "GrammarGraph":
        """The graph whose phrase is any one word."""
        return cls(2, tuple(Arc(START, 1, word) for word in words), {1: "word"})

    def first_words(self) -> set[str | Special]:
        """The labels that a phrase can begin with."""
        nodes, nulls = {START}, [arc for arc in self.arcs if arc.label is Special.NULL]
        while new := {arc.target for arc in nulls if arc.source in nodes} - nodes:
            nodes |= new
        return {arc.label for arc in self.arcs if arc.source in nodes}

    def nodes_towards(self, rules: Container[str]) -> set[int]:
        """The nodes from which one of these rules can be completed, its ends included."""
        nodes = {node for node, rule in self.ends.items() if rule in rules}
        stack = list(nodes)
        while stack:
            new = self._predecessors[stack.pop()] - nodes
            nodes |= new
            stack += new
        return nodes

    @functools.cached_property
    def _predecessors(self) -> list[set[int]]:
        predecessors: list[set[int]] = [set() for _ in range(self.nodes)]
        for arc in self.arcs:
            predecessors[arc.target].add(arc.source)
        return predecessors

    def choices(self) -> set[frozenset[str]]:
        """The sets of words that compete: those that leave one node, or nodes that are joined by no word."""
        leaders = list(range(self.nodes))

        def leader(node: int) -> int:
            while leaders[node] != node:
                leaders[node] = leaders[leaders[node]]
                node = leaders[node]
            return node

        for arc in self.arcs:
            if arc.label is Special.NULL:
                leaders[leader(arc.target)] = leader(arc.source)
        words = defaultdict(set)
        for arc in self.arcs:
            if isinstance(arc.label, str):
                words[leader(arc.source)].add(arc.label)
        return set(map(frozenset, words.values()))
