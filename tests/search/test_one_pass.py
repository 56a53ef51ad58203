"""The kernel against a plain decoder and against exhaustive search, under random grammars."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from recognizer.errors import GrammarError
from recognizer.kernels.distances import SILENCE_FRAMES, WILDCARD_FRAME, ReferenceFrames
from recognizer.matchers.one_pass.graph_builder import between_phrases, build_graph
from recognizer.search.graph import Arc, SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.templating.model import FIRST_TEMPLATE_FRAME

WORDS = ("a", "b", "c")
EXACT = SearchOptions(wildcard=1.5, pause_limit=2.5, dropout=1.0)

expansions = st.recursive(
    st.sampled_from([*WORDS, *WORDS, "<WILDCARD>", "<NULL>"]),
    lambda inner: st.one_of(
        st.tuples(inner, inner).map(lambda pair: "({} {})".format(*pair)),
        st.tuples(inner, inner).map(lambda pair: "(/1/ {} | /3/ {})".format(*pair)),
        inner.map("[{}]".format),
        inner.map("({})+".format),
        inner.map("({})*".format),
    ),
    max_leaves=6,
)


@st.composite
def cases(draw, longest_template, most_frames):
    """A grammar, templates (two of them for one word), and input that is mostly noisy tokens of them."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    try:
        grammar = compile_grammar(Grammar(f"#JSGF V1.0; grammar g; public <p> = {draw(expansions)};"), WORDS)
    except GrammarError:
        assume(False)
    offsets = np.cumsum([0, *rng.integers(1, longest_template + 1, 4)])
    graph = build_graph(grammar, WORDS, SimpleNamespace(labels=np.array([0, 1, 2, 0]), offsets=offsets))
    references = rng.normal(0, 2, (FIRST_TEMPLATE_FRAME + offsets[-1], 5)).astype(np.float32)
    pieces = [*np.split(references[FIRST_TEMPLATE_FRAME:], offsets[1:-1]), references[[0] * 5], references[20:24]]
    said = np.concatenate([pieces[n] for n in rng.integers(len(pieces), size=most_frames)])
    frames = np.repeat(said, rng.choice(3, len(said), p=[0.1, 0.8, 0.1]), axis=0)[: rng.integers(1, most_frames + 1)]
    assume(len(frames))
    return SimpleNamespace(
        graph=graph, references=references, frames=(frames + rng.normal(0, 0.7, frames.shape)).astype("f4")
    )


def relative_distances(case):
    """(n_frames, n_references) distances above the background distance, which here is the least of them all."""
    squares = ((case.frames[:, None].astype(float) - case.references) ** 2).sum(axis=2)
    table = 2**1.75 * (1 + squares) ** 0.25
    table -= table.min(axis=1, keepdims=True)
    table[:, :SILENCE_FRAMES] = np.minimum(table[:, :SILENCE_FRAMES].min(axis=1), EXACT.pause_limit)[:, None]
    table[:, WILDCARD_FRAME] = EXACT.wildcard
    return np.minimum(table, table[:, :1] + EXACT.dropout)


def epsilon_closure(graph, nodes):
    for _ in range(graph.nodes):
        for source, target, cost in graph.epsilon_arcs.tolist():
            if source in nodes and nodes[source][0] + cost < nodes.get(target, (np.inf,))[0]:
                nodes[target] = (nodes[source][0] + cost, nodes[source][1])
    return nodes


def start_scores(graph):
    return epsilon_closure(graph, {int(node): (0.0, ()) for node in np.flatnonzero(between_phrases(graph) == 0)})


def moves(arc):
    return ((0, arc["repeat"]), (1, 0.0), (2, arc["skip"]))


def plain_decoder(case):
    """Equations 1 and 2 with whole histories in place of word links. Gives each node's (score, words)."""
    nodes, cells = start_scores(case.graph), [{} for _ in case.graph.arcs]
    for j, distances in enumerate(relative_distances(case)):
        arrivals = {}
        for n, arc in enumerate(case.graph.arcs):
            before = cells[n]
            if arc["source"] in nodes:
                score, words = nodes[arc["source"]]
                before[-1] = (score + arc["cost"], words)
            cells[n] = {}
            for i in range(arc["length"]):
                ways = [(before[i - a][0] + float(cost), before[i - a][1]) for a, cost in moves(arc) if i - a in before]
                if ways:
                    score, words = min(ways)
                    cells[n][i] = (score + distances[arc["first"] + i], words)
            if last := cells[n].get(arc["length"] - 1):
                last = (last[0], (*last[1], (arc["label"], j + 1)) if arc["label"] >= 0 else last[1])
                arrivals[arc["target"]] = min(last, arrivals.get(arc["target"], last))
        nodes = epsilon_closure(case.graph, arrivals)
    return {node: path for node, path in nodes.items() if path[0] < np.inf}


def every_path(case):
    """Each node's least score, found by walking every alignment of every sequence of templates."""
    table, graph, least = relative_distances(case), case.graph, {}
    closures = [epsilon_closure(graph, {node: (0.0, ())}) for node in range(graph.nodes)]

    def from_node(node, j, score):
        for target, (cost, _) in closures[node].items():
            if j == len(table):
                least[target] = min(score + cost, least.get(target, np.inf))
                continue
            for arc in graph.arcs[graph.arcs["source"] == target]:
                from_cell(arc, -1, j, score + cost + arc["cost"])

    def from_cell(arc, i, j, score):
        if i == arc["length"] - 1:
            from_node(arc["target"], j, score)
        for step, cost in moves(arc) if j < len(table) else ():
            if 0 <= i + step < arc["length"] and cost < np.inf:
                from_cell(arc, i + step, j + 1, score + float(cost) + table[j, arc["first"] + (i + step)])

    for node in np.flatnonzero(between_phrases(graph) == 0):
        from_node(node, 0, 0.0)
    return least


def run(case, options, block=10**6):
    """The search after all the input, and the hypotheses that it settled, with the frames at which it did."""
    search, references, settled = (
        Search(case.graph, options, len(case.references)),
        ReferenceFrames.of(case.references, len(case.references)),
        [],
    )
    search.restart(0, between_phrases(case.graph))
    while search.frame < len(case.frames):
        spans = search.advance(references, case.frames[search.frame : search.frame + block])[1]
        settled += [(span, search.frame) for span in spans]
    return search, settled


def node_scores(search):
    scores = search.state.nodes["score"] + search.state.counters["offset"][0]
    return {node: score for node, score in enumerate(scores) if score < np.inf}


def labels(case, search, settled):
    spans = [span for span, _ in settled] + search.finalize(between_phrases(case.graph))
    return [span.label for span in spans if span.label >= 0]


def without_wildcard(words):
    """Where one placed wildcard ends and the next begins can be a tie."""
    return [word for word in words if word[0] != len(WORDS)]


@settings(max_examples=60)
@given(cases(longest_template=36, most_frames=70))
def test_unpruned_kernel_equals_the_plain_decoder(case):
    search, settled = run(case, EXACT)
    expected = plain_decoder(case)
    assert not settled
    assert node_scores(search) == pytest.approx({node: path[0] for node, path in expected.items()}, abs=2e-3)
    spans = search.finalize(np.zeros(case.graph.nodes))
    found = [(span.label, span.end) for span in spans if span.label >= 0]
    assert without_wildcard(found) == without_wildcard(min(expected.values())[1])


@settings(max_examples=40)
@given(cases(longest_template=3, most_frames=4))
def test_unpruned_kernel_equals_exhaustive_search(case):
    assert node_scores(run(case, EXACT)[0]) == pytest.approx(every_path(case), abs=1e-3)


@settings(max_examples=150)
@given(cases(longest_template=20, most_frames=300), st.sampled_from([4.0, 9.0, np.inf]))
def test_partial_traceback_gives_the_words_of_a_full_one(case, beam):
    full = EXACT._replace(beam=beam)
    assert labels(case, *run(case, full._replace(hold=1))) == labels(case, *run(case, full))


@given(cases(longest_template=20, most_frames=200), st.integers(1, 9))
def test_block_size_changes_nothing(case, block):
    options = EXACT._replace(beam=6.0, hold=2, max_delay=12)
    (whole, settled), (pieces, also_settled) = run(case, options), run(case, options, block)
    assert settled == also_settled
    assert node_scores(whole) == node_scores(pieces)


def loop_of(templates, said):
    """The primitive syntax over one-dimensional templates, with silence at -100."""
    offsets = np.cumsum([SILENCE_FRAMES, *map(len, templates)])
    arcs = [Arc(0, 0, n, offsets[n], len(template), 0.1, 0.1, 0.1) for n, template in enumerate(templates)]
    references = np.concatenate([[-100] * SILENCE_FRAMES, *templates]).astype("f4")[:, None]
    graph = SearchGraph.of(2, [*arcs, Arc(0, 0, PAUSE, 0, 1, 0, 0, np.inf)], [])
    return SimpleNamespace(graph=graph, references=references, frames=np.array(said, "f4")[:, None])


def test_words_come_with_their_frames():
    case = loop_of([[1, 2, 3], [9, 7, 5, 9]], [-100, 1, 2, 2, 3, 9, 5, 9, -100, -100, 1, 2, 3, -100, -100])
    _, settled = run(case, SearchOptions(beam=5.0, hold=1))
    assert [span[:3] for span, _ in settled] == [(0, 1, 5), (1, 5, 8), (0, 10, 13)]


def test_a_decision_is_forced_when_paths_stay_apart():
    """Two words sound alike, and each leads to a node of its own where it may pause for ever."""
    case = loop_of([[1, 2, 3], [1, 2, 3.1]], [1, 2, 3] + [-100] * 50)
    arcs = [Arc(0, n + 1, n, SILENCE_FRAMES + 3 * n, 3, 0, 0.1, 0.1) for n in (0, 1)]
    case.graph = SearchGraph.of(5, arcs + [Arc(n, n, PAUSE, 0, 1, 0, 0, np.inf) for n in (1, 2)], [])
    assert run(case, SearchOptions(beam=5.0, hold=1))[1] == []
    assert [(span.label, frame) for span, frame in run(case, SearchOptions(beam=5.0, hold=1, max_delay=20))[1]] == [
        (0, 23)
    ]
    assert [(span.label, frame) for span, frame in run(case, SearchOptions(beam=5.0, hold=1, max_pause=9))[1]] == [
        (0, 12)
    ]


def test_an_endless_stream_reuses_its_links():
    case = loop_of([[1, 2, 3], [9, 7, 5, 9]], [1, 2, 3, -100, 9, 7, 5, 9] * 5000 + [-100] * 3)
    search, settled = run(case, SearchOptions(beam=5.0, hold=1))
    assert [span.label for span, _ in settled] == [0, 1] * 5000
    assert len(search.state.links) < len(settled)
    assert abs(search.state.counters["best"][0]) < 5


def test_the_beam_skips_distances():
    case = loop_of([[1, 2, 3], list(range(50, 250))], [1, 2, 3] * 40)
    case.graph = SearchGraph.of(3, [Arc(0, 0, 0, 16, 3, 0, 0.1, 0.1), Arc(0, 0, 1, 19, 200, 9, 0.1, 0.1)], [])
    scored = []
    for beam in (np.inf, 5.0):
        search = Search(case.graph, SearchOptions(beam=beam), len(case.references))
        search.restart(0, between_phrases(case.graph))
        search.advance(ReferenceFrames.of(case.references, 32), case.frames)
        scored.append(np.count_nonzero(search._distances.stamps[:-1]))
    assert scored == [14, 2]


def test_the_wildcard_between_phrases_is_reported_before_the_next_word():
    templates = SimpleNamespace(labels=np.array([0]), offsets=np.array([0, 3]))
    graph = build_graph(compile_grammar(Grammar("#JSGF V1.0; grammar g; public <p> = a;"), ["a"]), ["a"], templates)
    references = np.array([0] * 16 + [50] * (FIRST_TEMPLATE_FRAME - 16) + [10, 20, 30], "f4")[:, None]
    said = np.array([0] * 5 + [50] * 10 + [0] * 5 + [10, 20, 30] + [0] * 20, "f4")[:, None]
    _, settled = run(SimpleNamespace(graph=graph, references=references, frames=said), EXACT._replace(beam=8.0, hold=1))
    assert [span[:3] for span, _ in settled] == [(NOISE, 5, 15), (0, 20, 23)]
