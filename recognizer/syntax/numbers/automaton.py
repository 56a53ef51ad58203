"""Builds an acyclic weighted automaton from its end backwards, and keeps it deterministic and small as it grows.

A state is the set of ways to finish a number. Equal states are stored once (hash consing), which merges common
suffixes, and `union` merges common prefixes. It is deterministic over pairs of a word and an addend, and not over words
alone: "two" as 2 and "two" as 200 stay two arcs, since merging them would need a state for every number.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from recognizer.syntax.graph import Arc, Special
from recognizer.syntax.tags import Mark, Marker

State = int

DEAD: State = 0
"""The state from which no number can be finished."""
FINAL: State = 1
"""The state in which the number is over."""

PENALTY_COST = 0.1
"""The cost of one penalty, in nats. It settles ties between readings of the same words, and outweighs no acoustics."""


class Step(NamedTuple):
    """One way out of a state. A step with no word ends the number."""

    word: str
    target: State
    addend: int = 0
    penalties: int = 0
    is_point: bool = False
    """Whether the word is the decimal point."""


class Automaton:
    """A store of states. No method changes a state: each returns a new one, or an equal one that already exists."""

    def __init__(self) -> None:
        self._steps: list[tuple[Step, ...]] = [(), (Step("", DEAD),)]
        self._states = {frozenset(steps): state for state, steps in enumerate(self._steps)}
        self._merged = functools.cache(self._merge)

    def steps(self, state: State) -> tuple[Step, ...]:
        return self._steps[state]

    def state(self, steps: Iterable[Step]) -> State:
        """Return the state that has these ways out. Of two equal paths, the one with fewer penalties is kept."""
        merged: dict[tuple[str, int, bool], Step] = {}
        for step in steps:
            if step.target != DEAD or not step.word:
                key = step.word, step.addend, step.is_point
                merged[key] = self._merged(merged[key], step) if key in merged else step
        state = self._states.setdefault(frozenset(merged.values()), len(self._steps))
        if state == len(self._steps):
            self._steps.append(tuple(merged.values()))
        return state

    def union(self, states: Iterable[State]) -> State:
        """Return the state that accepts what any of `states` does."""
        return self.state([step for state in states for step in self._steps[state]])

    def add(self, state: State, addend: int = 0, penalties: int = 0) -> State:
        """Return a state like `state`, with an addend and penalties added to every path."""
        if not (addend or penalties):
            return state
        return self.state(
            Step(step.word, step.target, step.addend + addend, step.penalties + penalties, step.is_point)
            for step in self._steps[state]
        )

    def words(self, start: State) -> tuple[str, ...]:
        """Return the words that can be reached from `start`, in depth-first order, which is the order of counting."""
        return tuple(dict.fromkeys(step.word for _, step in self._walk(start, set()) if step.word))

    def arcs(self, start: State, spellings: Callable[[str], Iterable[str]]) -> tuple[int, tuple[Arc, ...]]:
        """Return the node count and arcs of a graph from node 0 to node 1. A word gets an arc for each spelling.

        The search spends its time on word arcs. So a step that several states have becomes a single arc, from a node
        that those states reach by NULL arcs.
        """
        sources = defaultdict(list)
        for state, step in self._walk(start, set()):
            sources[step._replace(penalties=0)].append((state, step.penalties))
        nodes: dict[object, int] = {start: 0, DEAD: 1}

        def node(key: object) -> int:
            return nodes.setdefault(key, len(nodes))

        arcs = []
        for step, entries in sources.items():
            shared = node(frozenset(entries))
            arcs += [Arc(node(state), shared, Special.NULL, count * PENALTY_COST) for state, count in entries]
            labels: Iterable[str | Special] = spellings(step.word) if step.word else [Special.NULL]
            arcs += [Arc(shared, node(step.target), label, after=_marks(step)) for label in labels]
        return len(nodes), tuple(dict.fromkeys(arcs))

    def _merge(self, first: Step, second: Step) -> Step:
        """Make one step of two that have the same word and addend. Penalties that they do not share are put off."""
        penalties = min(first.penalties, second.penalties)
        target = self.union(self.add(step.target, penalties=step.penalties - penalties) for step in (first, second))
        return first._replace(target=target, penalties=penalties)

    def _walk(self, state: State, seen: set[State]) -> Iterable[tuple[State, Step]]:
        seen.add(state)
        for step in self._steps[state]:
            yield state, step
            if step.target not in seen:
                yield from self._walk(step.target, seen)


def _marks(step: Step) -> tuple[Mark, ...]:
    marks: tuple[Mark, ...] = (step.addend,) if step.addend else ()
    return (*marks, Marker.POINT) if step.is_point else marks
