import numpy as np
import pytest

from recognizer.matchers.ele.element import Element, Example, synthesize
from recognizer.matchers.ele.knowledge import THIRDS, input_probabilities, predict_probability, sequence_items
from recognizer.matchers.ele.memory import ROOT

OBJECTS = 6


def taught(*examples, times=100):
    element = Element(3, np.full(OBJECTS, 1 / OBJECTS))
    for example in examples * times:
        element.learn(example)
    return element


def input_probs_after(knowledge, past):
    """The (n_objects, n_marks) input probabilities after the objects `past`."""
    table, scratch, context = np.empty((OBJECTS, 3 * THIRDS)), np.empty(3 * THIRDS), ROOT
    for item in past:
        context = input_probabilities(knowledge, context, item, table[0], scratch)
    for item in range(OBJECTS):
        input_probabilities(knowledge, context, item, table[item], scratch)
    return table


@pytest.mark.parametrize("past", [[], [0], [0, 1, 2], [5, 5], [3, 2, 1, 0, 1, 2]])
def test_input_probabilities_sum_to_one(past):
    element = taught(Example(0, [0, 1, 2, 3, 4, 0]), Example(1, [3, 2, 1, 0, 1, 2, 2]), times=3)
    element.prune(30)
    assert input_probs_after(element.knowledge(), past).sum(axis=0) == pytest.approx(1)


def test_with_much_evidence_they_are_equation_1():
    rare, common = Example(0, [0, 0, 0, 0, 1, 2]), Example(0, [0, 0, 0, 0, 1, 3])
    knowledge = taught(rare, common, common, common, times=500).knowledge()
    assert input_probs_after(knowledge, [0, 0, 1])[[2, 3], 2] == pytest.approx([0.25, 0.75], abs=0.001)


def test_objects_are_counted_by_third():
    probs = input_probs_after(taught(Example(1, [0, 0, 1, 1, 2, 2])).knowledge(), [])
    assert probs[:, THIRDS : 2 * THIRDS].argmax(axis=0).tolist() == [0, 1, 2]


def test_states_lengths_and_pairs_each_predict():
    element = taught()
    for _ in range(20):
        element.learn_order([Example(0, [0] * 4), Example(1, [0] * 8)])
        element.learn_order([Example(2, [0] * 16), Example(2, [0] * 2)])
    knowledge = element.knowledge()
    trees = knowledge.states, knowledge.lengths, knowledge.pairs
    for kind, (tree, item) in enumerate(zip(trees, sequence_items(0, 4), strict=True)):
        contexts = [ROOT] * 3
        contexts[kind] = tree.objects.tolist().index(item)
        unprompted = predict_probability(knowledge, (ROOT,) * 3, 1, 8)
        assert predict_probability(knowledge, tuple(contexts), 1, 8) > 1.05 * unprompted


def test_in_reverse_it_gives_the_likeliest_sequence():
    usual, odd, other = Example(0, [0, 1, 2, 3, 4, 5]), Example(0, [0, 2, 2, 2, 4, 4]), Example(1, [5, 3, 1])
    element = taught(usual, usual, odd, other)
    element.learn_order([usual, other])
    assert [synthesize(element.knowledge(), state) for state in (0, 1)] == [usual.objects, other.objects]


def test_a_state_that_is_unlearnt_can_span_nothing():
    element = taught(Example(0, [1, 2, 3]), times=1)
    element.unlearn(Example(0, [1, 2, 3]))
    shortest, longest = element.knowledge().spans[0]
    assert shortest > longest
