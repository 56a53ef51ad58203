"""A grammar as the decoder walks it: a deterministic automaton over word labels, built as it is needed."""

import functools
import heapq
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from recognizer.syntax.graph import START, Arc, GrammarGraph, Special
from recognizer.syntax.tags import Mark, Marker, Meaning, meaning, slot_name

_CACHED_STATES = 4096


class Prefix(NamedTuple):
    """A state of the automaton: all that matters about the words of a phrase so far."""

    nodes: frozenset[int]
    """The nodes of the grammar that they lead to."""
    complete: frozenset[str]
    """The rules that they complete."""
    onward: frozenset[str]
    """The rules that more words could complete."""
    in_number: bool
    """Whether the next word could continue a number."""
    in_wildcard: bool
    """Whether the last was the wildcard, which takes any number of stretches of speech."""


class _Path(NamedTuple):
    cost: float = 0.0
    marks: tuple[tuple[int, Mark], ...] = ()
    """Each with the number of words before it."""

    def along(self, arc: Arc, place: int) -> "_Path":
        if not (arc.before or arc.after):
            return _Path(self.cost + arc.cost, self.marks) if arc.cost else self
        after = place + (arc.label is not Special.NULL)
        marks = (*((place, mark) for mark in arc.before), *((after, mark) for mark in arc.after))
        return _Path(self.cost + arc.cost, self.marks + marks)


class GrammarAutomaton:
    """A label is an index into `words`, or `len(words)` for the wildcard. Threads may share it."""

    def __init__(self, graph: GrammarGraph, words: Sequence[str]) -> None:
        self.words, self.wildcard, self.policy, self._ends = words, len(words), graph.policy, graph.ends
        self._ranks = {rule: rank for rank, rule in enumerate(dict.fromkeys(graph.ends.values()))}
        self._labels = {word: label for label, word in enumerate((*words, Special.WILDCARD))}
        self._nulls: list[list[Arc]] = [[] for _ in range(graph.nodes)]
        self._arcs: list[dict[int, list[Arc]]] = [{} for _ in range(graph.nodes)]
        for arc in graph.arcs:
            if arc.label is Special.NULL:
                self._nulls[arc.source].append(arc)
            else:
                self._arcs[arc.source].setdefault(self._labels[arc.label], []).append(arc)
        self._has_marks = any(arc.before or arc.after for arc in graph.arcs)
        self._rules_after = _rules_after(graph)
        self._inner_targets = self._find_inner_targets(graph)
        self.variable_slots = _variable_slots(graph)
        """The slots that do not always have the same value."""
        self._state = functools.lru_cache(_CACHED_STATES)(self._new_state)
        self.after = functools.lru_cache(_CACHED_STATES)(self._after)
        """Given a `Prefix` and a label, the next `Prefix`, or None if the word does not fit."""
        self.start = self._state(frozenset([START]), False)

    def follow(self, labels: Iterable[int], prefix: Prefix | None = None) -> Prefix | None:
        """The state after these words, from `prefix` or the start, or None if they do not fit."""
        state: Prefix | None = prefix or self.start
        for label in labels:
            state = state and self.after(state, label)
        return state

    def ends_a_longer_phrase(self, labels: Sequence[int]) -> bool:
        """Whether some phrase has other words and then these."""
        nodes = self._inner_targets.get(labels[0])
        prefix = nodes and self.follow(labels[1:], self._state(nodes, labels[0] == self.wildcard))
        return bool(prefix and prefix.complete)

    def interpret(self, labels: Sequence[int], rules: Collection[str]) -> tuple[str, Meaning]:
        """The rule and the meaning of words that complete one of `rules`.

        Where they do so in several ways the cheapest wins, and then the rule that was defined first.
        """
        if not self._has_marks and len(rules) == 1:
            return next(iter(rules)), meaning((), ())
        paths = self._closure([(START, _Path())], 0)
        for place, label in enumerate(labels):
            arcs = ((arc, path) for node, path in paths.items() for arc in self._arcs[node].get(label, ()))
            steps = [(arc.target, path.along(arc, place)) for arc, path in arcs]
            if place and label == labels[place - 1] == self.wildcard:
                steps += paths.items()
            paths = self._closure(steps, place + 1)
        ended = [
            (self._ends[node], path) for node, path in paths.items() if node in self._ends and self._ends[node] in rules
        ]
        rule, path = min(ended, key=lambda end: (end[1].cost, self._ranks[end[0]]))
        return rule, meaning(path.marks, [None if label == self.wildcard else self.words[label] for label in labels])

    def _after(self, prefix: Prefix, label: int) -> Prefix | None:
        nodes = {arc.target for node in prefix.nodes for arc in self._arcs[node].get(label, ())}
        if prefix.in_wildcard and label == self.wildcard:
            nodes |= prefix.nodes
        return self._state(frozenset(nodes), label == self.wildcard) if nodes else None

    def _new_state(self, reached: frozenset[int], in_wildcard: bool) -> Prefix:
        nodes = frozenset(self._closure([(node, _Path()) for node in reached], 0))
        targets = {arc.target for node in nodes for arcs in self._arcs[node].values() for arc in arcs}
        complete = frozenset(self._ends[node] for node in nodes if node in self._ends)
        onward = frozenset(rule for node in targets for rule in self._rules_after[node])
        return Prefix(nodes, complete, onward, bool(complete) and self._continues_number(reached), in_wildcard)

    def _continues_number(self, nodes: Iterable[int]) -> bool:
        """Whether some path from these nodes says a word and then ends a number, with nothing opened on the way."""
        stack = [(node, False) for node in nodes]
        seen = set(stack)
        while stack:
            node, said = stack.pop()
            for arc in itertools.chain(self._nulls[node], *self._arcs[node].values()):
                step = arc.target, said or arc.label is not Special.NULL
                marks = [(mark, said) for mark in arc.before] + [(mark, step[1]) for mark in arc.after]
                bracket = next((one for one in marks if one[0] is Marker.OPEN or one[0] is Marker.NUMBER), None)
                if bracket == (Marker.NUMBER, True):
                    return True
                if bracket is None and step not in seen:
                    seen.add(step)
                    stack.append(step)
        return False

    def _closure(self, steps: Iterable[tuple[int, _Path]], place: int) -> dict[int, _Path]:
        """The cheapest path to each node that `steps` reach, there or along NULL arcs (Dijkstra's algorithm)."""
        order = itertools.count()
        heap = sorted((path.cost, next(order), node, path) for node, path in steps)
        paths: dict[int, _Path] = {}
        while heap:
            _, _, node, path = heapq.heappop(heap)
            if node not in paths:
                paths[node] = path
                for arc in self._nulls[node]:
                    heapq.heappush(heap, (path.cost + arc.cost, next(order), arc.target, path.along(arc, place)))
        return paths

    def _find_inner_targets(self, graph: GrammarGraph) -> dict[int, frozenset[int]]:
        """For each label, where its arcs lead when it is not the first word of the phrase."""
        after_a_word = {arc.target for arc in graph.arcs if arc.label is not Special.NULL}
        targets: dict[int, set[int]] = defaultdict(set)
        for node in self._closure([(node, _Path()) for node in after_a_word], 0):
            for label, arcs in self._arcs[node].items():
                targets[label].update(arc.target for arc in arcs)
        return {label: frozenset(nodes) for label, nodes in targets.items()}


def _rules_after(graph: GrammarGraph) -> list[list[str]]:
    """For each node, the rules that can be completed from there."""
    rules: list[list[str]] = [[] for _ in range(graph.nodes)]
    for rule in set(graph.ends.values()):
        for node in graph.nodes_towards({rule}):
            rules[node].append(rule)
    return rules


def _variable_slots(graph: GrammarGraph) -> set[str]:
    """A slot is taken to be constant if it is only ever closed by one tag, after one and the same word."""
    closings: dict[str, set[tuple[str, str | Special]]] = defaultdict(set)
    for arc in graph.arcs:
        for tag in (mark for mark in arc.before if isinstance(mark, str)):
            closings[slot_name(tag)].add((tag, Special.NULL))
        for tag in (mark for mark in arc.after if isinstance(mark, str)):
            closings[slot_name(tag)].add((tag, arc.label))
    return {name for name, ways in closings.items() if len(ways) > 1 or Special.NULL in next(iter(ways))}
