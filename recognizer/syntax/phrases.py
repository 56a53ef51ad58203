"""Finding completed phrases in a stream of final words."""

import heapq
import itertools
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from recognizer.syntax.network import START, Arc, Network, Special

MAX_PHRASE_LABELS = 256
"""A phrase that could go on is cut here, so that an endless one holds bounded memory."""


@dataclass(frozen=True)
class Match:
    """A completed public rule. `first` and `last`, inclusive, count the labels fed since the tracker was made."""

    rule: str
    tags: tuple[str, ...]
    first: int
    last: int


class _Path(NamedTuple):
    """A way through the network, as a chain that holds the tags of its latest tagged arc."""

    cost: float = 0.0
    latest: tuple[str, ...] = ()
    before: "_Path | None" = None

    def along(self, arc: Arc) -> "_Path":
        cost = self.cost + arc.cost
        return _Path(cost, arc.tags, self) if arc.tags else _Path(cost, self.latest, self.before)

    def tags(self) -> tuple[str, ...]:
        groups, path = [], self
        while path.before is not None:
            groups.append(path.latest)
            path = path.before
        return tuple(itertools.chain.from_iterable(reversed(groups)))


class PhraseTracker:
    """Follows labels through a network and reports the longest phrases, dropping labels that fit none.

    Where the same labels fit in two ways the cheapest wins, then the rule that was defined first.
    """

    def __init__(self, network: Network) -> None:
        self._ends = {node: (rank, rule) for rank, (node, rule) in enumerate(network.ends.items())}
        self._arcs: dict[tuple[int, str | Special], list[Arc]] = defaultdict(list)
        for arc in network.arcs:
            self._arcs[arc.source, arc.label].append(arc)
        self._open_nodes = {arc.source for arc in network.arcs if arc.label is not Special.NULL}
        self._start = self._closure([(START, _Path())])
        self._paths = self._start
        self._held: list[str | Special] = []
        self._first = 0
        self._longest: Match | None = None

    @property
    def pending(self) -> int:
        """How many of the latest labels are held, as the start of a phrase."""
        return len(self._held)

    @property
    def complete(self) -> bool:
        """Whether the held labels are a whole phrase, which `flush` would give."""
        return self._longest is not None and self._longest.last == self._first + len(self._held) - 1

    def feed(self, label: str | Special) -> list[Match]:
        """Take the next word or wildcard, and return the phrases that nothing can now extend."""
        return self._consume(deque([label]))

    def flush(self) -> list[Match]:
        """Return the phrases among the held labels and drop the rest: for a pause, a rejection or the end."""
        matches = []
        while self._held:
            waiting: deque[str | Special] = deque()
            matches += self._settle(waiting)
            matches += self._consume(waiting)
        return matches

    def _consume(self, waiting: deque[str | Special]) -> list[Match]:
        matches = []
        while waiting:
            self._advance(waiting.popleft())
            if self._open_nodes.isdisjoint(self._paths) or len(self._held) == MAX_PHRASE_LABELS:
                matches += self._settle(waiting)
        return matches

    def _advance(self, label: str | Special) -> None:
        steps = [
            (arc.target, path.along(arc))
            for node, path in self._paths.items()
            for arc in self._arcs.get((node, label), ())
        ]
        if label is Special.WILDCARD and self._held[-1:] == [label]:
            steps += self._paths.items()
        self._held.append(label)
        self._paths = self._closure(steps)
        if ended := [(path.cost, *self._ends[node], path) for node, path in self._paths.items() if node in self._ends]:
            _, _, rule, path = min(ended)
            self._longest = Match(rule, path.tags(), self._first, self._first + len(self._held) - 1)

    def _settle(self, waiting: deque[str | Special]) -> list[Match]:
        """Give up the longest phrase, or else one label, and put the labels after it back in `waiting`."""
        match = self._longest
        used = match.last - match.first + 1 if match else 1
        waiting.extendleft(reversed(self._held[used:]))
        self._first += used
        self._held, self._paths, self._longest = [], self._start, None
        return [match] if match else []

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
                    heapq.heappush(heap, (path.cost + arc.cost, next(order), arc.target, path.along(arc)))
        return paths
