"""The paper's four types of knowledge, which are n-gram counts, and the probabilities computed from them.

The paper takes equation 1 from the longest context that it finds, and a floor if it finds none. Here the orders are
interpolated: each context is weighted by how often it was seen, and the rest of the weight goes to the next shorter
one.
"""

import math
from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.matchers.ele.memory import ABSENT, Tree, follow, son

THIRDS = 3
"""Each state has three substates. An object's *mark* is `THIRDS * state + third`."""
LENGTH_CLASSES = 32
"""Lengths are binned on a logarithmic scale, since a few takes cannot show every length."""


class SmoothingConfig(NamedTuple):
    """How the n-gram probabilities are smoothed."""

    classes_per_octave: int = 3
    """The number of length classes for each doubling of the length."""
    input_backoff: float = 32.0
    """A context of objects that was seen this often weighs as much as all the shorter ones."""
    predict_backoff: float = 4.0
    """The same for each distinct item that has followed a context, as in Witten-Bell smoothing. It is high because
    users say much that they did not enroll."""


_CONFIG = SmoothingConfig()


class Knowledge(NamedTuple):
    """A trained element, as arrays. It is read-only, so streams share it."""

    objects: Tree
    """Type 1: n-grams of objects, counted by mark."""
    states: Tree
    """Type 2: n-grams of states."""
    lengths: Tree
    """Type 3: n-grams of length classes."""
    pairs: Tree
    """Type 4: n-grams of states together with their length classes."""
    spans: np.ndarray
    """(n_states, 2): the fewest and the most objects that each state may span."""
    prior: np.ndarray
    """(n_objects,): each object's probability in sound that belongs to no state."""


@inlined
def length_class(length: int) -> int:
    return min(int(_CONFIG.classes_per_octave * math.log2(length) + 0.5), LENGTH_CLASSES - 1)


@inlined
def pair(state: int, length: int) -> int:
    return state * LENGTH_CLASSES + length_class(length)


@kernel
def sequence_items(state: int, length: int) -> tuple[int, int, int]:
    """Return the items that stand for a state of `length` objects in knowledge of types 2, 3 and 4."""
    return state, length_class(length), pair(state, length)


@kernel
def input_probabilities(knowledge: Knowledge, context: int, item: int, probs: np.ndarray, backoff: np.ndarray) -> int:
    """Fill (n_marks,) `probs` with P(item | context, mark), and return the next context. `backoff` is scratch."""
    tree, node = knowledge.objects, context
    seen, followed = tree.seen, tree.followed
    probs[:] = 0
    backoff[:] = 1
    while node != ABSENT:
        for i in range(followed.first[node], followed.first[node + 1]):
            backoff[followed.marks[i]] *= _CONFIG.input_backoff / (followed.counts[i] + _CONFIG.input_backoff)
        found = son(tree, node, item)
        if found != ABSENT:
            for i in range(seen.first[found], seen.first[found + 1]):
                probs[seen.marks[i]] += backoff[seen.marks[i]] * seen.counts[i] / _CONFIG.input_backoff
        node = tree.shorter[node]
    for mark in range(len(probs)):
        probs[mark] += backoff[mark] * knowledge.prior[item]
    return follow(tree, context, item)


@kernel
def predict_probability(knowledge: Knowledge, contexts: tuple[int, int, int], state: int, length: int) -> float:
    """Return the probability of a state and its length class, given the contexts of types 2, 3 and 4."""
    of_state = _probability(knowledge.states, contexts[0], state, 1 / len(knowledge.spans))
    of_length = _probability(knowledge.lengths, contexts[1], length_class(length), 1 / LENGTH_CLASSES)
    return _probability(knowledge.pairs, contexts[2], pair(state, length), of_state * of_length)


@inlined
def next_contexts(
    knowledge: Knowledge, contexts: tuple[int, int, int], state: int, length: int
) -> tuple[int, int, int]:
    """Return the contexts of types 2, 3 and 4 after a state of `length` objects."""
    return (
        follow(knowledge.states, contexts[0], state),
        follow(knowledge.lengths, contexts[1], length_class(length)),
        follow(knowledge.pairs, contexts[2], pair(state, length)),
    )


@inlined
def _probability(tree: Tree, node: int, item: int, default: float) -> float:
    """Return the interpolated P(item | node) in a tree that has only one mark. `default` is the lowest order's."""
    prob, backoff = 0.0, 1.0
    while node != ABSENT:
        pseudocount = _CONFIG.predict_backoff * (tree.first_son[node + 1] - tree.first_son[node])
        if pseudocount:
            backoff *= pseudocount / (tree.followed.counts[tree.followed.first[node]] + pseudocount)
            found = son(tree, node, item)
            if found != ABSENT:
                prob += backoff * tree.seen.counts[tree.seen.first[found]] / pseudocount
        node = tree.shorter[node]
    return prob + backoff * default
