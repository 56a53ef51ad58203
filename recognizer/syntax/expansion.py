"""Builds a finite-state graph from a grammar's rules, by Thompson's construction.

A rule is expanded once for each node that can follow it. A reference at the very end of a rule is followed by what
follows that rule, so right recursion finds its own copy and closes a loop.
"""

import dataclasses
import math
from collections import defaultdict, deque
from typing import NamedTuple

from recognizer.syntax.graph import START, Arc, GrammarGraph, Special
from recognizer.syntax.linker import Linker
from recognizer.syntax.optimize import reachable
from recognizer.syntax.tags import Mark, Marker
from recognizer.syntax.tree import (
    Choice,
    Expansion,
    Number,
    Option,
    Place,
    Reference,
    Repeat,
    Rule,
    Series,
    Tagged,
    Token,
)

MAX_STEPS = 250_000
MAX_RULE_DEPTH = 200

_SPLIT_COST = 0.01  # nats; less than a colloquial form costs, so that "two ninety one" still fills two ranges


class _Scope(NamedTuple):
    """What encloses an expansion."""

    rules: tuple[Rule, ...] = ()
    """The outermost comes first."""
    tagged: bool = False
    optional: bool = False
    """Whether it is inside `[ ]` or a repeat."""


class _Job(NamedTuple):
    """An expansion whose arcs are still to be added between two nodes."""

    item: Expansion
    source: int
    target: int
    scope: _Scope


class _NumberCopy(NamedTuple):
    """One use of a range. `entry` is the index of the arc that leads into it, and `target` is the node after it."""

    number: Number
    entry: int
    target: int
    optional: bool


def expand(linker: Linker) -> tuple[GrammarGraph, list[tuple[str, Token | Number]]]:
    """Return the graph of a grammar's public rules, and its terminals: each token and range of each rule.

    The graph is not optimized, so most of its arcs are NULL (epsilon) arcs.
    """
    builder = _Builder(linker)
    ends = {builder.add_phrase(rule): rule.name for rule in linker.root.rules.values() if rule.public}
    if not ends:
        raise Place(linker.file, 1, 1).error(
            "the grammar has no public rule; add one, as in: public <name> = one | two;"
        )
    builder.discourage_split_numbers()
    terminals = [(rule, terminal) for (rule, _), terminal in builder.terminals.items()]
    return GrammarGraph(builder.nodes, tuple(builder.arcs), ends), terminals


class _Builder:
    """Collects nodes and arcs. It works from a queue, so that deep rules cannot overflow Python's stack."""

    def __init__(self, linker: Linker) -> None:
        self.nodes = 1
        self.arcs: list[Arc] = []
        self.terminals: dict[tuple[str, str | Number], Token | Number] = {}
        self._linker = linker
        self._entries: dict[tuple[Rule, int], int] = {}
        self._jobs: deque[_Job] = deque()
        self._numbers: list[_NumberCopy] = []
        self._steps = 0

    def add_phrase(self, rule: Rule) -> int:
        """Expand a public rule from START, and return its final node."""
        end = self._node()
        self._null(START, self._entry(rule, end, _Scope()))
        while self._jobs:
            self._steps += 1
            if self._steps + len(self._jobs) > MAX_STEPS:
                raise rule.place.error(f"<{rule.name}> expands to over {MAX_STEPS:,} parts; use + or * for repeats")
            self._jobs.extendleft(reversed(self._expand(self._jobs.popleft())))
        return end

    def discourage_split_numbers(self) -> None:
        """Put a small cost on each optional or repeated range that could take words from the range beside it.

        Under `<0-99>+`, "twenty one" is then 21, and not 20 and 1. Other ranges stay free, so that a tie between two
        rules still goes to the first.
        """
        nulls = defaultdict(list)
        for arc in self.arcs:
            if arc.label is Special.NULL:
                nulls[arc.source].append(arc.target)
        entered_from = defaultdict(list)
        for copy in self._numbers:
            entered_from[self.arcs[copy.entry].source].append(copy)
        entries = set()
        for left in self._numbers:
            for right in (copy for node in reachable([left.target], nulls) for copy in entered_from[node]):
                if left.number.has_compounds or right.number.has_compounds:
                    entries |= {copy.entry for copy in (left, right) if copy.optional or left is right}
        for index in entries:
            self.arcs[index] = dataclasses.replace(self.arcs[index], cost=_SPLIT_COST)

    def _expand(self, job: _Job) -> list[_Job]:
        """Add the arcs of the job's outermost operator, and return the jobs inside it."""
        expansion, source, target, scope = job
        parts: list[tuple[Expansion, int, int]] = []
        match expansion:
            case Token(text):
                self.terminals.setdefault((scope.rules[0].name, text), expansion)
                self.arcs.append(Arc(source, target, text))
            case Reference("NULL"):
                self._null(source, target, *[Marker.NOTHING] * scope.tagged)
            case Reference("WILDCARD"):
                self.arcs.append(Arc(source, target, Special.WILDCARD))
            case Number():
                self.terminals.setdefault((scope.rules[0].name, expansion), expansion)
                self._add_number(expansion, source, target, scope.optional)
            case Reference(name) if name != "VOID":
                self._null(source, self._call(expansion, target, scope))
            case Series(items):
                joints = [self._node() for _ in items[1:]]
                parts += zip(items, [source, *joints], [*joints, target], strict=True)
            case Choice(options):
                top = max(weight for weight, _ in options)
                parts += [(item, self._weighted(source, weight, top), target) for weight, item in options if weight]
            case Option(item):
                scope = scope._replace(optional=True)
                self._null(source, target)
                parts.append((item, source, target))
            case Repeat(item, at_least_once):
                scope = scope._replace(optional=True)
                first = self._node()
                last = self._node() if at_least_once else first
                self._null(source, first)
                self._null(last, first)
                self._null(last, target)
                parts.append((item, first, last))
            case Tagged(item, tag):
                scope = scope._replace(tagged=True)
                first, last = self._node(), self._node()
                self._null(source, first, Marker.OPEN)
                self._null(last, target, tag)
                parts.append((item, first, last))
        return [_Job(*part, scope) for part in parts]

    def _add_number(self, number: Number, source: int, target: int, optional: bool) -> None:
        """Copy a range's own graph in between two nodes."""
        first = self.nodes
        self.nodes += number.nodes
        self._steps += len(number.arcs)
        self._numbers.append(_NumberCopy(number, len(self.arcs), target, optional))
        self._null(source, first, Marker.OPEN)
        self.arcs += [arc.between(first + arc.source, first + arc.target) for arc in number.arcs]
        self._null(first + 1, target, Marker.NUMBER)

    def _call(self, reference: Reference, target: int, scope: _Scope) -> int:
        rule = self._linker.resolve(reference)
        if (rule, target) not in self._entries:
            if rule in scope.rules:
                raise reference.place.error(
                    f"<{rule.name}> refers to itself with a word, tag or repeat still to follow; put the reference last"
                )
            if len(scope.rules) == MAX_RULE_DEPTH:
                raise reference.place.error(f"rules are nested over {MAX_RULE_DEPTH} deep; flatten them")
        return self._entry(rule, target, scope)

    def _entry(self, rule: Rule, target: int, scope: _Scope) -> int:
        """Return the first node of the copy of `rule` that ends at `target`, and queue that copy if it is new."""
        if (rule, target) not in self._entries:
            self._entries[rule, target] = self._node()
            inside = scope._replace(rules=(*scope.rules, rule))
            self._jobs.appendleft(_Job(rule.body, self._entries[rule, target], target, inside))
        return self._entries[rule, target]

    def _weighted(self, source: int, weight: float, top: float) -> int:
        if weight == top:
            return source
        node = self._node()
        self.arcs.append(Arc(source, node, Special.NULL, math.log(top) - math.log(weight)))
        return node

    def _null(self, source: int, target: int, *marks: Mark) -> None:
        self.arcs.append(Arc(source, target, Special.NULL, after=marks))

    def _node(self) -> int:
        self.nodes += 1
        return self.nodes - 1
