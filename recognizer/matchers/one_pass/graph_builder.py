"""The syntax that the search really follows: the grammar in a loop, with pauses, the wildcard and ways out."""

from collections.abc import Sequence

import numpy as np

from recognizer.errors import GrammarError
from recognizer.kernels.distances import WILDCARD_FRAME
from recognizer.search.graph import Arc, EpsilonArc, SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.syntax.graph import START, GrammarGraph, Special
from recognizer.templating.build import Templates
from recognizer.templating.model import FIRST_TEMPLATE_FRAME
from recognizer.templating.segments import IGNORED

MAX_ARCS = 500_000

# Costs are in units of frame distance: a take lies about 1 from its template.
REPEAT, SKIP = 0.06, 0.03
WORD_COST, WILDCARD_COST = 0.8, 1.0
_ABANDON_COST = 3.0
"""For leaving a phrase halfway, which any path may do at any node."""
_GRAMMAR_WEIGHT = 0.2
"""Turns the logarithm of a JSGF weight into distance."""
_GAP = 4
"""Frames of pause on each side of the wildcard between phrases, so that words are seldom found inside other speech."""


def build_graph(network: GrammarGraph, words: Sequence[str], templates: Templates) -> SearchGraph:
    """The last two nodes are those before and after the wildcard that stands between phrases."""
    labels = {word: label for label, word in enumerate((*words, Special.WILDCARD))}
    by_label: dict[int, list[int]] = {IGNORED: []}
    for number, label in enumerate(templates.labels.tolist()):
        by_label.setdefault(label, []).append(number)
    edges = (templates.offsets + FIRST_TEMPLATE_FRAME).tolist()

    def use(number: int, source: int, target: int, label: int, cost: float) -> Arc:
        first, length = edges[number], edges[number + 1] - edges[number]
        return Arc(source, target, label, first, length, cost + WORD_COST, REPEAT, SKIP, number if label >= 0 else -1)

    sources = {arc.source for arc in network.arcs}
    arcs, jumps = [], [EpsilonArc(end, START, 0) for end in network.ends if end in sources]
    for arc in network.arcs:
        target, cost = arc.target if arc.target in sources else START, arc.cost * _GRAMMAR_WEIGHT
        if arc.label is Special.NULL:
            jumps.append(EpsilonArc(arc.source, target, cost))
        elif arc.label is Special.WILDCARD:
            arcs.append(Arc(arc.source, target, labels[arc.label], WILDCARD_FRAME, 1, cost + WILDCARD_COST, 0, np.inf))
        else:
            arcs += [use(number, arc.source, target, labels[arc.label], cost) for number in by_label[labels[arc.label]]]
        if len(arcs) > MAX_ARCS:
            raise GrammarError(f"the grammar uses templates over {MAX_ARCS:,} times; repeat its long lists less often")
    for node in sorted({START, *(arc.source for arc in arcs)}):
        arcs.append(Arc(node, node, PAUSE, 0, 1, 0, 0, np.inf))
        arcs += [use(number, node, node, PAUSE, 0) for number in by_label[IGNORED]]
        jumps.append(EpsilonArc(node, START, _ABANDON_COST))
    before, after = network.nodes, network.nodes + 1
    arcs += [
        Arc(START, before, PAUSE, 0, _GAP, 0, np.inf, np.inf),
        Arc(before, after, NOISE, WILDCARD_FRAME, 1, WILDCARD_COST, 0, np.inf),
        Arc(after, START, PAUSE, 0, _GAP, 0, np.inf, np.inf),
    ]
    return SearchGraph.of(network.nodes + 2, arcs, jumps, len(templates.labels))


def between_phrases(graph: SearchGraph) -> np.ndarray:
    """The position of a search in a pause between phrases."""
    position = np.full(graph.nodes, np.inf, np.float32)
    position[[START, -2]] = 0
    return position
