"""Makes a grammar's graph smaller without changing its phrases, their costs or their marks.

It removes the NULL (epsilon) arcs that can go without adding others, and merges common prefixes and suffixes. It does
not determinize, which could make the graph exponentially larger.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping

from recognizer.syntax.graph import START, Arc, GrammarGraph, Special

_MAX_PASSES = 8  # real grammars settle in two or three; the cap keeps the time linear for all others
_MAX_MOVED_MARKS = 16  # marks are copied to every arc that they move onto


def optimize(graph: GrammarGraph) -> GrammarGraph:
    """Return an equivalent, smaller graph whose nodes are numbered afresh. No arc of `graph` may leave a final node."""
    arcs = _trim(graph.arcs, graph.ends)
    fixed = {START, *graph.ends}
    for _ in range(_MAX_PASSES):
        before = len(arcs)
        for simplify in (_remove_epsilons, _merge_prefixes):
            arcs = _reverse(simplify(_reverse(simplify(arcs, fixed)), fixed))
        if len(arcs) == before:
            break
    return _renumbered(*_end_early(arcs, graph.ends))


def connected(arcs: Iterable[Arc], ends: Mapping[int, str]) -> GrammarGraph:
    """Return the graph of those arcs that lie on a path from START to an end, with its nodes numbered afresh."""
    return _renumbered(_trim(tuple(arcs), ends), ends)


def _renumbered(arcs: list[Arc], ends: Mapping[int, str]) -> GrammarGraph:
    numbers = {START: START}
    for arc in arcs:
        numbers.setdefault(arc.source, len(numbers))
        numbers.setdefault(arc.target, len(numbers))
    return GrammarGraph(
        len(numbers),
        tuple(arc.between(numbers[arc.source], numbers[arc.target]) for arc in arcs),
        {numbers[node]: rule for node, rule in ends.items() if node in numbers},
    )


def _trim(arcs: tuple[Arc, ...], ends: Iterable[int]) -> list[Arc]:
    """Return the arcs that lie on a path from START to an end."""
    forward = defaultdict(list)
    backward = defaultdict(list)
    for arc in arcs:
        forward[arc.source].append(arc.target)
        backward[arc.target].append(arc.source)
    reached = reachable([START], forward)
    useful = reachable(ends, backward)
    kept = (arc for arc in dict.fromkeys(arcs) if arc.source in reached and arc.target in useful)
    return [arc for arc in kept if not _is_null_loop(arc)]


def reachable(origins: Iterable[int], following: Mapping[int, Iterable[int]]) -> set[int]:
    """Return `origins` and the nodes that can be reached from them. `following` maps a node to its successors."""
    found = set(origins)
    stack = list(found)
    while stack:
        new = set(following.get(stack.pop(), ())) - found
        found |= new
        stack += new
    return found


def _remove_epsilons(arcs: list[Arc], fixed: Container[int]) -> list[Arc]:
    """Remove the nodes whose only way out is a NULL arc. Reversed, it removes those with only such a way in."""
    ways_out = Counter(arc.source for arc in arcs)
    exits = {
        arc.source: arc
        for arc in arcs
        if arc.label is Special.NULL and ways_out[arc.source] == 1 and arc.source not in fixed
    }
    if not exits:
        return arcs
    shortcuts: dict[int, Arc] = {}
    for node in list(exits):
        chain = []
        while node in exits:
            chain.append(exits.pop(node))
            node = chain[-1].target
        for arc in reversed(chain):
            shortcut = _extended(arc, shortcuts)
            if len(shortcut.before) + len(shortcut.after) <= _MAX_MOVED_MARKS:
                shortcuts[arc.source] = shortcut
    kept = (_extended(arc, shortcuts) for arc in arcs if arc.source not in shortcuts)
    return list(dict.fromkeys(arc for arc in kept if not _is_null_loop(arc)))


def _extended(arc: Arc, shortcuts: Mapping[int, Arc]) -> Arc:
    if (then := shortcuts.get(arc.target)) is None:
        return arc
    after = arc.after + then.before + then.after
    return Arc(arc.source, then.target, arc.label, arc.cost + then.cost, arc.before, after)


def _merge_prefixes(arcs: list[Arc], fixed: Container[int]) -> list[Arc]:
    """Let alternatives that begin alike use the same arcs. Reversed, it does so for those that end alike."""
    ways_in = Counter(arc.target for arc in arcs)
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.source].append(arc)
    merged: set[int] = set()
    stack = list(leaving)[::-1]
    while stack:
        source = stack.pop()
        grown = set()
        targets: dict[object, int] = {}
        for arc in leaving.get(source, ()):
            if ways_in[arc.target] == 1 and arc.target not in fixed and arc.target not in merged:
                first = targets.setdefault((arc.label, arc.cost, arc.before, arc.after), arc.target)
                if first != arc.target:
                    merged.add(arc.target)
                    leaving[first] += leaving.pop(arc.target)
                    grown.add(first)
        stack += grown
    if not merged:
        return arcs
    shared = (
        arc.between(source, arc.target)
        for source, group in leaving.items()
        for arc in group
        if arc.target not in merged
    )
    return list(dict.fromkeys(shared))


def _reverse(arcs: list[Arc]) -> list[Arc]:
    return [Arc(arc.target, arc.source, arc.label, arc.cost, arc.after[::-1], arc.before[::-1]) for arc in arcs]


def _end_early(arcs: list[Arc], ends: Mapping[int, str]) -> tuple[list[Arc], dict[int, str]]:
    """Make an end of each node that a bare NULL arc joins to one. The ends stay in the order of their rules."""
    kept, early = [], {}
    for arc in arcs:
        is_bare = arc.label is Special.NULL and not (arc.cost or arc.before or arc.after)
        if is_bare and arc.target in ends and arc.source != START and arc.source not in early:
            early[arc.source] = ends[arc.target]
        else:
            kept.append(arc)
    ranks = {rule: rank for rank, rule in enumerate(ends.values())}
    return kept, dict(sorted({**ends, **early}.items(), key=lambda end: ranks[end[1]]))


def _is_null_loop(arc: Arc) -> bool:
    return arc.label is Special.NULL and arc.source == arc.target
