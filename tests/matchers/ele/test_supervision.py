from types import SimpleNamespace

import pytest

from recognizer.matchers.ele.element import Example
from recognizer.matchers.ele.supervision import supervise


def lessons(heard, said, confidences=()):
    learnt, unlearnt = [], []
    element = SimpleNamespace(learn=learnt.append, unlearn=unlearnt.append)
    supervise(element, [Example(state, [0]) for state in heard], confidences, said)
    return [example.state for example in learnt], [example.state for example in unlearnt]


@pytest.mark.parametrize(
    ("heard", "learnt", "unlearnt"),
    [
        ([1, 2, 3, 4, 5], [1, 2, 3, 4, 5], []),
        ([1, 2, 9, 4, 5], [1, 5], [9]),
        ([1, 2, 9, 3, 4, 5], [1, 4, 5], [9]),
        ([1, 2, 4, 5], [1, 5], []),
        ([1, 2, 3, 8, 9], [1, 2], []),
        ([], [], []),
    ],
)
def test_only_states_with_right_neighbours_count(heard, learnt, unlearnt):
    assert lessons(heard, [1, 2, 3, 4, 5]) == (learnt, unlearnt)


def test_with_no_reinforcement_confidence_decides_and_nothing_is_unlearnt():
    assert lessons([1, 2, 3, 4], None, [1, 1, 0.5, 1]) == ([1], [])
