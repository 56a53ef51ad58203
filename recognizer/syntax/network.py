"""A finite-state syntax for one phrase: nodes joined by arcs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum

START = 0
"""The node at which every phrase begins. No arc leads back to it."""


class Special(Enum):
    """What an arc may carry in place of a word."""

    NULL = "<NULL>"
    WILDCARD = "<WILDCARD>"


@dataclass(frozen=True, slots=True)
class Arc:
    """One step through the syntax. `cost` is never negative: -ln of its weight over the largest weight beside it."""

    source: int
    target: int
    label: str | Special
    cost: float = 0.0
    tags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Network:
    """Nodes `0 .. nodes - 1`. Words are spelt as enrolled. `ends` gives the public rule that a node completes."""

    nodes: int
    arcs: tuple[Arc, ...]
    ends: Mapping[int, str]

    @classmethod
    def of_words(cls, words: Iterable[str]) -> "Network":
        """The primitive syntax: a phrase is any one word."""
        return cls(2, tuple(Arc(START, 1, word) for word in words), {1: "word"})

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
