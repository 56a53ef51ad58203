import math

import numpy as np
import pytest

from recognizer.errors import GrammarError
from recognizer.matchers.ele.decision import Viterbi, position_at
from recognizer.matchers.ele.element import Element, Example
from recognizer.matchers.ele.knowledge import THIRDS, input_probabilities, predict_probability
from recognizer.matchers.ele.memory import ROOT
from recognizer.matchers.ele.syntax import NumberedGraph, build_syntax
from recognizer.matchers.ele.trellis import WIDTH, WILDCARD, TrellisArc, TrellisGraph, TrellisOptions
from recognizer.matchers.ele.viterbi import DROPPED
from recognizer.search.hypothesis import NOISE, PAUSE

A, B, C, TWIN, PLACED = range(5)
SOUNDS = {A: [1, 1, 2, 2, 3, 3], B: [4, 4, 5, 5, 6, 6], C: [3, 3, 6, 6, 1, 1], TWIN: [1, 1, 2, 2, 3, 3]}
QUIET, COUGH, TALK = [0] * 8, [7] * 4, [8] * 30
ANY = NumberedGraph(2, [(0, 1, word, 0.0) for word in (A, B, C)], [1])


@pytest.fixture(scope="module")
def knowledge():
    element = Element(6, np.full(9, 1 / 9))
    for state, objects in [*SOUNDS.items(), (4, [0]), (5, COUGH)] * 100:
        element.learn(Example(state, objects))
    return element.knowledge()


def searching(knowledge, phrase=ANY, max_delay=75):
    syntax, opening = build_syntax(phrase, 4)
    search = Viterbi(knowledge, syntax, TrellisOptions(3, -0.5, 10.0, max_delay))
    search.restart(0, position_at(opening))
    return search


def feed(search, objects, block=1000):
    """Each report, with the frame at which it came."""
    objects, frame, reports = np.array(objects), 0, []
    while frame < len(objects):
        taken, final = search.advance(objects[frame : frame + block])
        frame += taken
        reports += [(report, frame) for report in final]
    return reports


def labels(search, *parts):
    reports = feed(search, [item for part in parts for item in (SOUNDS[part] if isinstance(part, int) else part)])
    return [report.label for report, _ in reports] + [report.label for report in search.pending()]


def every_sequence(knowledge, objects):
    """The plain reference: try every way of cutting the objects into states, and keep each sequence's least cost."""
    costs, context, best = [], ROOT, {}
    for item in objects:
        chances, scratch = np.empty((2, THIRDS * len(knowledge.spans)))
        context = input_probabilities(knowledge, context, item, chances, scratch)
        costs.append(-np.log(chances / knowledge.prior[item]))

    def go_on(start, states, total):
        if start == len(objects):
            best[states] = min(total, best.get(states, math.inf))
        for state, (shortest, longest) in enumerate(knowledge.spans):
            for length in range(shortest, min(longest, len(objects) - start) + 1):
                heard = sum(costs[start + n][THIRDS * state + THIRDS * n // length] for n in range(length))
                predicted = math.log(predict_probability(knowledge, (ROOT,) * 3, state, length))
                go_on(start + length, (*states, state), total + heard - predicted)

    go_on(0, (), 0.0)
    return sorted((cost, states) for states, cost in best.items())


@pytest.mark.parametrize("seed", range(6))
def test_the_k_best_are_those_of_an_exhaustive_search(seed):
    random, element = np.random.default_rng(seed), Element(3, np.full(4, 1 / 4))
    for state in [0, 1, 2] * 3:
        example = Example(state, random.integers(4, size=random.integers(3, 6)).tolist())
        element.learn_order([example])
        for _ in range(20):
            element.learn(example)
    knowledge, objects = element.knowledge(), random.integers(4, size=11)
    dissenter = TrellisArc(1, 1, WILDCARD, PAUSE, 1000)  # keeps every word open
    syntax = TrellisGraph.of(2, [dissenter, *(TrellisArc(0, 0, state, state) for state in range(3))])
    search = Viterbi(knowledge, syntax, TrellisOptions(4, 0.0, math.inf, 75))
    search.restart(0, position_at([0, 1]))
    assert feed(search, objects) == []
    expected = every_sequence(knowledge, objects)[:4]
    found = np.sort(search._paths["cost"].reshape(-1, WIDTH)[len(objects)])
    assert found[:5] == pytest.approx([cost for cost, _ in expected] + [11_000])
    assert tuple(report.label for report in search.pending()) == expected[0][1]


def test_times_count_dropped_frames(knowledge):
    objects = [*QUIET, DROPPED, DROPPED, 1, DROPPED, 1, 2, 2, 3, 3, *SOUNDS[B], *QUIET]
    assert [report[:3] for report, _ in feed(searching(knowledge), objects)] == [(A, 10, 17), (B, 17, 23)]


def test_a_stream_far_longer_than_the_trellis_in_any_blocks(knowledge):
    said = np.random.default_rng(0).integers(3, size=300).tolist()
    objects = [item for word in said for item in SOUNDS[word]] + QUIET
    reports = feed(searching(knowledge), objects)
    assert [report.label for report, _ in reports] == said
    assert feed(searching(knowledge), objects, 1) == feed(searching(knowledge), objects, 7) == reports


@pytest.mark.parametrize("max_delay", [10, 75])
def test_any_objects_give_reports_in_order(knowledge, max_delay):
    random, search = np.random.default_rng(1), searching(knowledge, max_delay=max_delay)
    parts = [*SOUNDS.values(), QUIET, COUGH, TALK, [DROPPED, DROPPED, 1]]
    objects = [item for n in random.integers(len(parts), size=1000) for item in parts[n][: random.integers(1, 12)]]
    starts = [report.start for report, _ in feed(search, objects)]
    assert len(starts) > 100
    assert starts == sorted(starts)


def test_weights_decide_between_words_that_sound_alike(knowledge):
    phrase = NumberedGraph(2, [(0, 1, A, 1.0), (0, 1, TWIN, 0.0), (0, 1, B, 0.0)], [1])
    (twin, _), (plain, _) = feed(searching(knowledge, phrase), SOUNDS[A] + QUIET + SOUNDS[B] + QUIET)
    assert (twin.label, plain.label) == (TWIN, B)


TWINS = NumberedGraph(5, [(0, 1, A, 0.0), (1, 2, None, 0.0), (2, 4, B, 0.0), (0, 3, TWIN, 0.0), (3, 4, C, 0.0)], [4])


def test_the_next_word_decides_across_a_pause_and_an_epsilon_arc(knowledge):
    assert labels(searching(knowledge, TWINS), A, QUIET, B, A, QUIET, C, QUIET) == [A, B, TWIN, C]


def test_max_delay_does_not_wait_for_it(knowledge):
    [(report, frame)] = feed(searching(knowledge, TWINS, max_delay=12), SOUNDS[A] + QUIET * 3)
    assert frame == report.end + 12


def test_a_phrase_goes_on_after_a_restart_or_is_abandoned(knowledge):
    phrase = NumberedGraph(3, [(0, 1, B, 0.0), (1, 2, TWIN, 1.0), (0, 2, A, 0.0), (0, 2, C, 0.0)], [2])
    search = searching(knowledge, phrase)
    feed(search, SOUNDS[B] + QUIET)
    assert search.pausing and not search.pending()
    search.restart(100, position_at([1]))
    assert labels(search, A, QUIET) == [TWIN]
    assert labels(searching(knowledge, phrase), B, QUIET, C, C, A, QUIET)[-2:] == [C, A]


def test_a_placed_wildcard_takes_any_length(knowledge):
    phrase = NumberedGraph(4, [(0, 1, A, 0.0), (1, 2, PLACED, 0.0), (2, 3, B, 0.0)], [3])
    assert labels(searching(knowledge, phrase), A, TALK * 20, B, QUIET) == [A, PLACED, B]


def test_other_speech_is_noise_even_around_a_word_and_ignored_sounds_are_nothing(knowledge):
    parts = QUIET, TALK, A, TALK, QUIET, B, COUGH, C, QUIET
    assert labels(searching(knowledge), *parts) == [NOISE, B, C]


def test_too_large_a_grammar_is_refused(monkeypatch):
    monkeypatch.setattr("recognizer.matchers.ele.syntax.MAX_ARCS", 5)
    with pytest.raises(GrammarError, match="--matcher templates"):
        build_syntax(ANY, 4)
