"""Chooses a few short phrases that together cover a grammar's words, for a person to read out when enrolling."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter

from recognizer.syntax.graph import START, Arc, GrammarGraph, Special

_EASY_LENGTH = 4  # words; a phrase grows to this while there are new words to add

_source, _target = attrgetter("source"), attrgetter("target")


def covering_phrases(graph: GrammarGraph) -> Iterator[tuple[str, ...]]:
    """Yield phrases of two words or more, each with a word that none before it had. None holds a wildcard."""
    sampler = _Sampler(graph)
    for arc in sampler.arcs:
        if sampler.is_new(arc) and len(phrase := sampler.phrase_through(arc)) > 1:
            yield phrase


def covering_breaths(graph: GrammarGraph) -> Iterator[tuple[str, ...]]:
    """Yield runs of phrases to say without a pause. They have every word twice, among other neighbours each time."""
    for step in (1, -1):
        sampler, breath = _Sampler(graph), tuple[str, ...]()
        for arc in sampler.arcs[::step]:
            if sampler.is_new(arc) and len(breath := breath + sampler.phrase_through(arc)) >= _EASY_LENGTH:
                yield breath
                breath = ()
        if breath[1:]:
            yield breath


class _Sampler:
    """Builds phrases greedily from shortest paths, and counts how often it has used each word."""

    def __init__(self, graph: GrammarGraph) -> None:
        spoken = [arc for arc in graph.arcs if arc.label is not Special.WILDCARD]
        self._from_start = _shortest_paths([START], spoken, _source, _target)
        self._to_end = _shortest_paths(graph.ends, spoken, _target, _source)
        self.arcs = [arc for arc in spoken if arc.source in self._from_start and arc.target in self._to_end]
        self._leaving = _grouped(self.arcs, _source)
        self._uses: Counter[str | Special] = Counter()

    def is_new(self, arc: Arc) -> bool:
        return isinstance(arc.label, str) and not self._uses[arc.label]

    def phrase_through(self, arc: Arc) -> tuple[str, ...]:
        """Take the shortest path to `arc`, go on through new words while the phrase is short, and then end it."""
        self._uses[arc.label] += 1
        words = [*self._words(reversed(list(_follow(self._from_start, arc.source, _source)))), str(arc.label)]
        while len(words) < _EASY_LENGTH and (onward := self._new_arc_after(arc.target)):
            arc = onward
            words += self._words([arc])
        return (*words, *self._words(_follow(self._to_end, arc.target, _target)))

    def _words(self, arcs: Iterable[Arc]) -> Iterator[str]:
        """For each word arc, yield the least used word that could stand in its place."""
        for arc in arcs:
            if isinstance(arc.label, str):
                beside = (other.label for other in self._leaving[arc.source] if other.target == arc.target)
                word = min((label for label in beside if isinstance(label, str)), key=self._uses.__getitem__)
                self._uses[word] += 1
                yield word

    def _new_arc_after(self, node: int) -> Arc | None:
        nodes, seen = [node], {node}
        for source in nodes:
            for arc in self._leaving[source]:
                if self.is_new(arc):
                    return arc
                if arc.label is Special.NULL and arc.target not in seen:
                    seen.add(arc.target)
                    nodes.append(arc.target)
        return None


def _grouped(arcs: Iterable[Arc], end: Callable[[Arc], int]) -> defaultdict[int, list[Arc]]:
    groups = defaultdict(list)
    for arc in arcs:
        groups[end(arc)].append(arc)
    return groups


def _shortest_paths(
    origins: Iterable[int], arcs: list[Arc], near: Callable[[Arc], int], far: Callable[[Arc], int]
) -> dict[int, Arc | None]:
    """Map each node to the arc by which the fewest words join it to an origin, by 0-1 breadth-first search.

    `near` gives the end of an arc that is on the origin's side, and `far` the other.
    """
    touching = _grouped(arcs, near)
    backpointers: dict[int, Arc | None] = {}
    queue: deque[tuple[int, Arc | None]] = deque((node, None) for node in origins)
    while queue:
        node, via = queue.popleft()
        if node not in backpointers:
            backpointers[node] = via
            for arc in touching[node]:
                (queue.appendleft if arc.label is Special.NULL else queue.append)((far(arc), arc))
    return backpointers


def _follow(backpointers: dict[int, Arc | None], node: int, near: Callable[[Arc], int]) -> Iterator[Arc]:
    while arc := backpointers[node]:
        yield arc
        node = near(arc)
