"""A finite-state syntax for one phrase: nodes joined by arcs."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping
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
    """One step through the syntax. `cost` is never negative: -ln of its weight over the largest weight beside it."""

    source: int
    target: int
    label: str | Special
    cost: float = 0.0
    before: tuple[Mark, ...] = ()
    after: tuple[Mark, ...] = ()
    """The marks on each side of its label."""

    def between(self, source: int, target: int) -> "Arc":
        return Arc(source, target, self.label, self.cost, self.before, self.after)


@dataclass(frozen=True)
class GrammarGraph:
    """Nodes `0 .. nodes - 1`. Words are spelt as enrolled. `ends` gives the public rule that a node completes."""

    nodes: int
    arcs: tuple[Arc, ...]
    ends: Mapping[int, str]
    policy: DialoguePolicy = field(default_factory=DialoguePolicy)

    @classmethod
    def of_words(cls, words: Iterable[str]) -> "GrammarGraph":
        """The primitive syntax: a phrase is any one word."""
        return cls(2, tuple(Arc(START, 1, word) for word in words), {1: "word"})

    @functools.cached_property
    def onward(self) -> dict[int, set[str]]:
        """By node, the rules that can be completed by a word from there, and whatever follows it."""
        entering, onward = defaultdict(list), defaultdict(set)
        for arc in self.arcs:
            entering[arc.target].append(arc)
        stack, seen = list(self.ends.items()), set(self.ends.items())
        while stack:
            node, rule = stack.pop()
            for arc in entering[node]:
                if arc.label is not Special.NULL:
                    onward[arc.source].add(rule)
                if (arc.source, rule) not in seen:
                    seen.add((arc.source, rule))
                    stack.append((arc.source, rule))
        return dict(onward)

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
