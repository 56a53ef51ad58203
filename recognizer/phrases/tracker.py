"""Finding completed phrases in a stream of final words."""

import heapq
import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from recognizer.syntax.graph import START, Arc, GrammarGraph, Special
from recognizer.syntax.tags import Mark, Slots, Value, meaning

MAX_PHRASE_LABELS = 256
"""A phrase that could go on is cut here, so that an endless one holds bounded memory."""


@dataclass(frozen=True)
class Match:
    """A completed public rule. `first` and `last`, inclusive, count the labels fed since the tracker was made."""

    rule: str
    tags: tuple[str, ...]
    first: int
    last: int
    slots: Slots = field(default_factory=dict, compare=False)
    repeated: dict[str, tuple[Value, ...]] = field(default_factory=dict, compare=False)


class _Path(NamedTuple):
    """A way through the network, as a chain that holds the marks of its latest marked arc, each with its place."""

    cost: float = 0.0
    latest: tuple[tuple[int, Mark], ...] = ()
    earlier: "_Path | None" = None

    def along(self, arc: Arc, place: int) -> "_Path":
        """`place` counts the labels before the arc."""
        if not (arc.before or arc.after):
            return _Path(self.cost + arc.cost, self.latest, self.earlier)
        end = place + (arc.label is not Special.NULL)
        marks = (*((place, mark) for mark in arc.before), *((end, mark) for mark in arc.after))
        return _Path(self.cost + arc.cost, marks, self)

    def marks(self) -> Iterator[tuple[int, Mark]]:
        groups, path = [], self
        while path.earlier is not None:
            groups.append(path.latest)
            path = path.earlier
        return itertools.chain.from_iterable(reversed(groups))


class PhraseTracker:
    """Follows labels through a network and reports the longest phrases, dropping labels that fit none.

    Where the same labels fit in two ways the cheapest wins, then the rule that was defined first. As each phrase
    begins, `allowed` is told the count of its first label, and gives the rules that it may be of, or None for any.
    """

    def __init__(self, network: GrammarGraph, allowed: Callable[[int], Set[str] | None] = lambda _: None) -> None:
        self._ends = {node: (rank, rule) for rank, (node, rule) in enumerate(network.ends.items())}
        self._arcs: dict[tuple[int, str | Special], list[Arc]] = defaultdict(list)
        for arc in network.arcs:
            self._arcs[arc.source, arc.label].append(arc)
        self._onward, self._allowed = network.onward, allowed
        self._rules: Set[str] | None = None
        self._held: list[str | Special] = []
        self._paths = self._start = self._closure([(START, _Path())])
        self._first = 0
        self._longest: tuple[str, _Path, int] | None = None
        """The rule, path and length of the longest phrase that the held labels begin with."""

    @property
    def pending(self) -> int:
        """How many of the latest labels are held, as the start of a phrase."""
        return len(self._held)

    @property
    def complete(self) -> bool:
        """Whether the held labels are a whole phrase, which `flush` would give."""
        return self._longest is not None and self._longest[2] == len(self._held)

    @property
    def onward(self) -> set[str]:
        """The rules that more words could complete."""
        rules = {rule for node in self._paths for rule in self._onward.get(node, ())}
        return rules if self._rules is None else rules & self._rules

    def feed(self, label: str | Special) -> Iterator[Match]:
        """Take the next word or wildcard, and yield the phrases that nothing can now extend."""
        return self._consume(deque([label]))

    def flush(self) -> Iterator[Match]:
        """Yield the phrases among the held labels and drop the rest: for a pause, a rejection or the end."""
        while self._held:
            waiting: deque[str | Special] = deque()
            yield from self._settle(waiting)
            yield from self._consume(waiting)

    def is_phrase(self, labels: Iterable[str | Special]) -> bool:
        """Whether they would complete any rule. This changes nothing."""
        nodes = self._start
        for label in labels:
            nodes = self._closure((arc.target, _Path()) for node in nodes for arc in self._arcs.get((node, label), ()))
        return not self._ends.keys().isdisjoint(nodes)

    def _consume(self, waiting: deque[str | Special]) -> Iterator[Match]:
        while waiting:
            self._advance(waiting.popleft())
            if not self.onward or len(self._held) == MAX_PHRASE_LABELS:
                yield from self._settle(waiting)

    def _advance(self, label: str | Special) -> None:
        if not self._held:
            self._rules = self._allowed(self._first)
        steps = [
            (arc.target, path.along(arc, len(self._held)))
            for node, path in self._paths.items()
            for arc in self._arcs.get((node, label), ())
        ]
        if label is Special.WILDCARD and self._held[-1:] == [label]:
            steps += self._paths.items()
        self._held.append(label)
        self._paths = self._closure(steps)
        ended = ((path.cost, *self._ends[node], path) for node, path in self._paths.items() if node in self._ends)
        if allowed := [end for end in ended if self._rules is None or end[2] in self._rules]:
            _, _, rule, path = min(allowed, key=lambda end: end[:2])
            self._longest = rule, path, len(self._held)

    def _settle(self, waiting: deque[str | Special]) -> list[Match]:
        """Give up the longest phrase, or else one label, and put the labels after it back in `waiting`."""
        matches, used = [], 1
        if self._longest:
            rule, path, used = self._longest
            found = meaning(path.marks(), [label if isinstance(label, str) else None for label in self._held])
            matches.append(Match(rule, found.tags, self._first, self._first + used - 1, found.slots, found.repeated))
        waiting.extendleft(reversed(self._held[used:]))
        self._first += used
        self._held, self._paths, self._longest = [], self._start, None
        return matches

    def _closure(self, steps: Iterable[tuple[int, _Path]]) -> dict[int, _Path]:
        """The cheapest path to each node that `steps` reach, there or along NULL arcs."""
        order = itertools.count()
        heap = sorted((path.cost, next(order), node, path) for node, path in steps)
        paths: dict[int, _Path] = {}
        while heap:
            _, _, node, path = heapq.heappop(heap)
            if node not in paths:
                paths[node] = path
                for arc in self._arcs.get((node, Special.NULL), ()):
                    heapq.heappush(
                        heap, (path.cost + arc.cost, next(order), arc.target, path.along(arc, len(self._held)))
                    )
        return paths
