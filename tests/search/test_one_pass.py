"""The kernel against a plain decoder and against exhaustive search, under random grammars."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from recognizer.errors import GrammarError
from recognizer.kernels.distances import SILENCE_FRAMES, WILDCARD_FRAME, ReferenceFrames
from recognizer.matchers.one_pass.graph_builder import build_graph, start_scores
from recognizer.search.graph import Arc, SearchGraph
from recognizer.search.hypothesis import NOISE, PAUSE
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.templating.model import FIRST_TEMPLATE_FRAME

WORDS = ("a", "b", "c")
N_BEST = 4
EXACT = SearchOptions(N_BEST, wildcard=1.5, pause_limit=2.5, dropout=1.0)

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


def keep(paths, words, score, detail=()):
    """Recombine: `paths` holds the best (score, detail) for each sequence of words."""
    if score < paths.get(words, (np.inf,))[0]:
        paths[words] = score, detail


def best(paths):
    return dict(sorted(paths.items(), key=lambda item: item[1])[:N_BEST])


def epsilon_closure(graph, nodes):
    for _ in range(graph.nodes):
        for source, target, cost in graph.epsilon_arcs.tolist():
            for words, (score, ends) in list(nodes.get(source, {}).items()):
                keep(nodes.setdefault(target, {}), words, score + cost, ends)
    return {node: best(paths) for node, paths in nodes.items()}


def first_nodes(graph):
    return np.flatnonzero(start_scores(graph) == 0).tolist()


def moves(arc):
    return ((0, arc["repeat"]), (1, 0.0), (2, arc["skip"]))


def after(words, arc):
    return (*words, int(arc["label"])) if arc["label"] >= 0 else words


def plain_decoder(case):
    """Equations 1 and 2 with whole histories in place of word links. Gives each node's {words: (score, ends)}."""
    nodes = epsilon_closure(case.graph, {node: {(): (0.0, ())} for node in first_nodes(case.graph)})
    cells = [{} for _ in case.graph.arcs]
    for j, distances in enumerate(relative_distances(case)):
        arrivals = {}
        for n, arc in enumerate(case.graph.arcs):
            entering = nodes.get(arc["source"], {}).items()
            before, cells[n] = cells[n] | {-1: {w: (s + float(arc["cost"]), e) for w, (s, e) in entering}}, {}
            for i in range(arc["length"]):
                paths, distance = {}, distances[arc["first"] + i]
                for step, cost in moves(arc):
                    for words, (score, ends) in before.get(i - step, {}).items():
                        keep(paths, words, score + float(cost) + distance, ends)
                cells[n][i] = best(paths)
            for words, (score, ends) in cells[n][arc["length"] - 1].items():
                ends = (*ends, j + 1) if arc["label"] >= 0 else ends
                keep(arrivals.setdefault(int(arc["target"]), {}), after(words, arc), score, ends)
        nodes = epsilon_closure(case.graph, arrivals)
    return nodes


def every_path(case):
    """Each node's least score for each sequence of words, found by walking every alignment of every template."""
    table, graph, least = relative_distances(case), case.graph, {}
    closures = [epsilon_closure(graph, {node: {(): (0.0, ())}}) for node in range(graph.nodes)]

    def from_node(node, j, score, words):
        for target, paths in closures[node].items():
            if j == len(table):
                keep(least.setdefault(target, {}), words, score + paths[()][0])
                continue
            for arc in graph.arcs[graph.arcs["source"] == target]:
                from_cell(arc, -1, j, score + paths[()][0] + arc["cost"], words)

    def from_cell(arc, i, j, score, words):
        if i == arc["length"] - 1:
            from_node(arc["target"], j, score, after(words, arc))
        for step, cost in moves(arc) if j < len(table) else ():
            if 0 <= i + step < arc["length"] and cost < np.inf:
                from_cell(arc, i + step, j + 1, score + float(cost) + table[j, arc["first"] + (i + step)], words)

    for node in first_nodes(graph):
        from_node(node, 0, 0.0, ())
    return least


def run(case, options, block=10**6, second=None, weight=0.0):
    """The search after all the input, and the words that it settled, with the frames at which it did."""
    search, settled = Search(case.graph, options, ReferenceFrames.of(case.references, len(case.references))), []
    search.restart(0, start_scores(case.graph))
    while search.frame < len(case.frames):
        others = () if second is None else (second[search.frame :], weight)
        if search.advance(case.frames[search.frame : search.frame + block], *others):
            result = search.partial_result()
            words = [word for word in result.words if word.end <= result.settled and word.label >= 0]
            settled += [(word, search.frame) for word in words[len(settled) :]]
    return search, settled


def n_best_at(search, node):
    """The labels, the whole score and the word ends of each path that can end at a node."""
    hypotheses = search.n_best(np.where(np.arange(search.graph.nodes) == node, 0, np.inf))
    least = search.state.nodes["score"][node, 0] + search.state.counters["offset"][0]
    words = [[word for word in one.words if word.label >= 0] for one in hypotheses]
    return [
        (tuple(word.label for word in own), least + one.score, tuple(word.end for word in own))
        for own, one in zip(words, hypotheses, strict=True)
    ]


def labels(hypothesis):
    return [word.label for word in hypothesis.words if word.label >= 0]


@settings(max_examples=30)
@given(cases(longest_template=36, most_frames=50))
def test_unpruned_kernel_equals_the_plain_decoder(case):
    (search, settled), expected = run(case, EXACT), plain_decoder(case)
    assert not settled
    for node in range(case.graph.nodes):
        found, paths = n_best_at(search, node), expected.get(node, {})
        assert [score for _, score, _ in found] == pytest.approx([score for score, _ in paths.values()], abs=2e-3)
        for words, _, ends in found[:1]:  # where one placed wildcard ends and the next begins can be a tie
            assert len(WORDS) in words or ends == paths[words][1]


@settings(max_examples=40)
@given(cases(longest_template=3, most_frames=4))
def test_the_n_best_equal_those_of_exhaustive_search(case):
    search, expected = run(case, EXACT)[0], every_path(case)
    for node in range(case.graph.nodes):
        found, paths = n_best_at(search, node), expected.get(node, {})
        assert [score for _, score, _ in found] == pytest.approx([score for score, _ in best(paths).values()], abs=1e-3)
        assert {words: score for words, score, _ in found} == pytest.approx(
            {w: paths[w][0] for w, *_ in found}, abs=1e-3
        )
        assert len({words for words, *_ in found}) == len(found)


@settings(max_examples=100)
@given(cases(longest_template=20, most_frames=300), st.sampled_from([4.0, 9.0, np.inf]))
def test_words_on_which_all_paths_agree_begin_every_later_hypothesis(case, beam):
    search, settled = run(case, EXACT._replace(beam=beam, hold=1))
    for hypothesis in search.n_best_so_far(search.frame):
        assert labels(hypothesis)[: len(settled)] == [word.label for word, _ in settled]


@given(cases(longest_template=20, most_frames=200), st.integers(1, 9))
def test_block_size_changes_nothing(case, block):
    options = EXACT._replace(beam=6.0, lattice_beam=4.0, agreement=3.0, hold=2, announce=5)
    (whole, settled), (pieces, also_settled) = run(case, options), run(case, options, block)
    assert settled == also_settled
    assert whole.n_best_so_far(whole.frame) == pieces.n_best_so_far(whole.frame)


@given(cases(longest_template=20, most_frames=60), st.integers(1, 9))
def test_a_second_distance_with_all_the_weight_replaces_the_first(case, block):
    squares = ((case.frames[:, None] - case.references) ** 2).sum(axis=2)
    second, blind = (2**1.75 * (1 + squares) ** 0.25 - 3).astype("f4"), SimpleNamespace(**vars(case))
    blind.frames = np.zeros_like(case.frames)
    found, expected = run(blind, EXACT, block, second, 1.0)[0], run(case, EXACT)[0]
    assert [one[1] for one in n_best_at(found, 0)] == pytest.approx(
        [one[1] for one in n_best_at(expected, 0)], abs=2e-3
    )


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


def test_a_word_on_which_paths_disagree_is_announced_once_and_keeps_its_rival():
    case = loop_of([[1, 2, 3], [1, 2, 3.5]], [1, 2, 3] + [-100] * 50)
    search, settled = run(case, SearchOptions(2, beam=5.0, hold=1))
    first, second = search.n_best_so_far(0)
    assert (settled, labels(first), labels(second)) == ([], [0], [1])
    assert second.score == pytest.approx(2**1.75 * (1.25**0.25 - 1), abs=1e-3)
    search = Search(case.graph, SearchOptions(2, beam=5.0, hold=1, announce=9), search._references)
    search.restart(0, start_scores(case.graph))
    assert (search.advance(case.frames), search.frame, search.advance(case.frames[12:])) == (True, 12, False)


def test_a_long_utterance_reuses_its_links():
    case = loop_of([[1, 2, 3], [9, 7, 5, 9]], ([1, 2, 3] + [-100] * 20 + [9, 7, 5, 9]) * 300 + [-100] * 3)
    search, settled = run(case, SearchOptions(beam=5.0, hold=1))
    assert [span.label for span, _ in settled] == [0, 1] * 300
    assert len(search.state.links) < len(case.frames)
    assert abs(search.state.counters["best"][0]) < 5


def test_the_beam_skips_distances():
    case = loop_of([[1, 2, 3], list(range(50, 250))], [1, 2, 3] * 40)
    case.graph = SearchGraph.of(3, [Arc(0, 0, 0, 16, 3, 0, 0.1, 0.1), Arc(0, 0, 1, 19, 200, 9, 0.1, 0.1)], [])
    scored = []
    for beam in (np.inf, 5.0):
        search = Search(case.graph, SearchOptions(beam=beam), ReferenceFrames.of(case.references, 32))
        search.restart(0, start_scores(case.graph))
        search.advance(case.frames)
        scored.append(np.count_nonzero(search._distances.stamps[:-1]))
    assert scored == [14, 2]


def test_the_wildcard_between_phrases_is_reported_before_the_next_word():
    templates = SimpleNamespace(labels=np.array([0]), offsets=np.array([0, 3]))
    graph = build_graph(compile_grammar(Grammar("#JSGF V1.0; grammar g; public <p> = a;"), ["a"]), ["a"], templates)
    references = np.array([0] * 16 + [50] * (FIRST_TEMPLATE_FRAME - 16) + [10, 20, 30], "f4")[:, None]
    said = np.array([0] * 5 + [50] * 10 + [0] * 5 + [10, 20, 30] + [0] * 20, "f4")[:, None]
    search, _ = run(SimpleNamespace(graph=graph, references=references, frames=said), EXACT._replace(beam=8.0))
    assert [span[:3] for span in search.partial_result().words] == [(NOISE, 5, 15), (0, 20, 23)]
