"""The four types of knowledge, and the input and predict probabilities that come of them.

The paper takes equation 1 from the longest context that it finds, and a lower limit if it finds none. Here every
context has a say, in proportion to how often it was met, and what is left over goes to the next shorter one.
"""

import math
from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.matchers.ele.memory import ABSENT, Tree, follow, son

THIRDS = 3
"""An object is marked `THIRDS * state + third`, by the third of the state in which it falls."""
LENGTH_CLASSES = 32
"""Lengths are told apart on a scale of logarithms, since a few takes cannot show every one."""

_CLASSES_AN_OCTAVE = 3
_INPUT_DOUBT = 32.0
"""A context that was met this often counts for as much as all the shorter ones."""
_PREDICT_DOUBT = 4.0
"""The same for each different item that has followed a context. Users say much that they did not enroll."""


class Knowledge(NamedTuple):
    objects: Tree
    """Type 1: n-grams of objects, by state and third."""
    states: Tree
    """Type 2."""
    lengths: Tree
    """Type 3, of length classes."""
    pairs: Tree
    """Type 4, of states with their length classes."""
    spans: np.ndarray
    """(state, 2): the fewest and the most objects that a state may span."""
    prior: np.ndarray
    """Each object's probability in sound of no known state."""


@inlined
def length_class(length: int) -> int:
    return min(int(_CLASSES_AN_OCTAVE * math.log2(length) + 0.5), LENGTH_CLASSES - 1)


@inlined
def pair(state: int, length: int) -> int:
    return state * LENGTH_CLASSES + length_class(length)


@kernel
def sequence_items(state: int, length: int) -> tuple[int, int, int]:
    """What a state of some length is to knowledge of types 2, 3 and 4."""
    return state, length_class(length), pair(state, length)


@kernel
def input_probabilities(knowledge: Knowledge, context: int, item: int, chances: np.ndarray, left: np.ndarray) -> int:
    """Set `chances` to the probability of an object in each mark, and return the next context. `left` is scratch."""
    tree, node = knowledge.objects, context
    seen, followed = tree.seen, tree.followed
    chances[:], left[:] = 0, 1
    while node != ABSENT:
        for i in range(followed.first[node], followed.first[node + 1]):
            left[followed.marks[i]] *= _INPUT_DOUBT / (followed.counts[i] + _INPUT_DOUBT)
        found = son(tree, node, item)
        if found != ABSENT:
            for i in range(seen.first[found], seen.first[found + 1]):
                chances[seen.marks[i]] += left[seen.marks[i]] * seen.counts[i] / _INPUT_DOUBT
        node = tree.shorter[node]
    for mark in range(len(chances)):
        chances[mark] += left[mark] * knowledge.prior[item]
    return follow(tree, context, item)


@kernel
def predict_probability(knowledge: Knowledge, contexts: tuple[int, int, int], state: int, length: int) -> float:
    """The probability of a state and its length class, after the contexts in knowledge of types 2, 3 and 4."""
    of_state = _probability(knowledge.states, contexts[0], state, 1 / len(knowledge.spans))
    of_length = _probability(knowledge.lengths, contexts[1], length_class(length), 1 / LENGTH_CLASSES)
    return _probability(knowledge.pairs, contexts[2], pair(state, length), of_state * of_length)


@inlined
def next_contexts(
    knowledge: Knowledge, contexts: tuple[int, int, int], state: int, length: int
) -> tuple[int, int, int]:
    return (
        follow(knowledge.states, contexts[0], state),
        follow(knowledge.lengths, contexts[1], length_class(length)),
        follow(knowledge.pairs, contexts[2], pair(state, length)),
    )


@inlined
def _probability(tree: Tree, node: int, item: int, default: float) -> float:
    """For a memory with a single mark."""
    chance, left = 0.0, 1.0
    while node != ABSENT:
        doubt = _PREDICT_DOUBT * (tree.first_son[node + 1] - tree.first_son[node])
        if doubt:
            left *= doubt / (tree.followed.counts[tree.followed.first[node]] + doubt)
            found = son(tree, node, item)
            if found != ABSENT:
                chance += left * tree.seen.counts[tree.seen.first[found]] / doubt
        node = tree.shorter[node]
    return chance + left * default
