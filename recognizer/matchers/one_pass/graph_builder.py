"""Compiling a grammar into the search graph: the grammar in a loop, with pauses, wildcards and ways out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class GraphConfig:
    """Costs are in units of frame distance: a take lies about 1 from its template."""

    repeat: float = 0.06
    """The time-distortion penalty for staying on a template frame."""
    skip: float = 0.03
    """The same for passing over one."""
    word: float = 0.8
    """The word insertion penalty."""
    wildcard: float = 1.0
    """For entering a wildcard between phrases, or one that the grammar placed."""
    filler: float = 2.0
    """For entering the wildcard that takes up other speech inside a phrase."""
    abandon: float = 2.0
    """For leaving a phrase halfway, which any path may do at any node."""
    stray: float = 1.0
    """For an enrolled word that can begin no phrase. It is a rival to those that can, even if the grammar lacks it."""
    inactive: float = 2.0
    """For turning towards rules that do not count at the moment. They are not closed off, since a command of another
    mode would then be forced onto one that counts, and the user could not be told why nothing happened."""
    language_weight: float = 0.2
    """Turns a cost in nats, such as that of a JSGF weight, into distance."""
    gap_frames: int = 4
    """The pause on each side of the wildcard between phrases, so that words are seldom found inside other speech."""


GRAPH = GraphConfig()


def build_graph(
    grammar: GrammarGraph, words: Sequence[str], templates: Templates, rules: frozenset[str] | None = None
) -> SearchGraph:
    """Give each of the grammar's words an arc for each of its templates. `rules` are those to favour, if not all.

    The nodes keep their numbers. Two more follow them: those before and after the wildcard between phrases.
    """
    labels = {word: label for label, word in enumerate((*words, Special.WILDCARD))}
    templates_of = defaultdict(list)
    for template, label in enumerate(templates.labels.tolist()):
        templates_of[label].append(template)
    offsets = (templates.offsets + FIRST_TEMPLATE_FRAME).tolist()

    def template_arcs(label: int, source: int, target: int, cost: float) -> Iterator[Arc]:
        for template in templates_of[label]:
            first, length = offsets[template], offsets[template + 1] - offsets[template]
            arc = Arc(source, target, label, first, length, cost + GRAPH.word, GRAPH.repeat, GRAPH.skip, template)
            yield arc._replace(label=len(labels), template=-1) if label == IGNORED else arc

    sources = {arc.source for arc in grammar.arcs}
    active = range(grammar.nodes) if rules is None else {START, *grammar.nodes_towards(rules)}
    arcs, jumps = [], [EpsilonArc(end, START, 0) for end in grammar.ends if end in sources]
    for arc in grammar.arcs:
        target = arc.target if arc.target in sources else START
        cost = arc.cost * GRAPH.language_weight + GRAPH.inactive * (arc.source in active and arc.target not in active)
        if arc.label is Special.NULL:
            jumps.append(EpsilonArc(arc.source, target, cost))
        elif arc.label is Special.WILDCARD:
            arcs.append(_wildcard(arc.source, target, labels[arc.label], cost + GRAPH.wildcard))
        else:
            arcs += template_arcs(labels[arc.label], arc.source, target, cost)
        if len(arcs) > MAX_ARCS:
            raise GrammarError(f"the grammar uses templates over {MAX_ARCS:,} times; repeat its long lists less often")
    for word in sorted(set(words) - grammar.first_words()):
        arcs += template_arcs(labels[word], START, START, GRAPH.stray)
    for node in sorted({START, *(arc.source for arc in arcs)}):
        arcs += [Arc(node, node, PAUSE, 0, 1, 0, 0, np.inf), *template_arcs(IGNORED, node, node, 0)]
        if node != START:
            arcs.append(_wildcard(node, node, NOISE, GRAPH.filler))
            jumps.append(EpsilonArc(node, START, GRAPH.abandon))
    before, after = grammar.nodes, grammar.nodes + 1
    arcs += [
        Arc(START, before, PAUSE, 0, GRAPH.gap_frames, 0, np.inf, np.inf),
        _wildcard(before, after, NOISE, GRAPH.wildcard),
        Arc(after, START, PAUSE, 0, GRAPH.gap_frames, 0, np.inf, np.inf),
    ]
    return SearchGraph.of(grammar.nodes + 2, arcs, jumps, len(templates.labels))


def _wildcard(source: int, target: int, label: int, cost: float) -> Arc:
    return Arc(source, target, label, WILDCARD_FRAME, 1, cost, 0, np.inf)


def start_scores(graph: SearchGraph) -> np.ndarray:
    """The (n_nodes,) float32 scores of a search in a pause between phrases."""
    scores = np.full(graph.nodes, np.inf, np.float32)
    scores[START] = scores[-2] = 0  # the gap before the wildcard has passed already
    return scores
