"""Training the element: counting, uncounting and pruning n-grams. It can also be run in reverse, to generate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.matchers.ele.knowledge import (
    THIRDS,
    Knowledge,
    input_probabilities,
    predict_probability,
    sequence_items,
)
from recognizer.matchers.ele.memory import ROOT, Memory


@dataclass(frozen=True)
class ElementConfig:
    """The orders of the n-grams, and the limits on duration."""

    object_order: int = 5
    """The longest n-gram of objects, as in the paper."""
    sequence_order: int = 3
    """The longest n-gram of states or lengths. A profile has too few phrases for more."""
    max_stretch: float = 1.5
    """A state may be this many times shorter than its shortest example, or longer than its longest."""


_CONFIG = ElementConfig()


class Example(NamedTuple):
    """One training example: a state, and the objects that it spanned."""

    state: int
    objects: Sequence[int]

    @property
    def marks(self) -> list[int]:
        """Each object's substate, which is the state and the third of it in which the object falls."""
        length = len(self.objects)
        return [THIRDS * self.state + THIRDS * index // length for index in range(length)]


class Element:
    """A trainable model of `states` states. `prior` is each object's probability in sound that is none of them."""

    def __init__(self, states: int, prior: np.ndarray) -> None:
        self._prior = prior
        self._objects = Memory(_CONFIG.object_order)
        self._sequences = [Memory(_CONFIG.sequence_order) for _ in range(3)]
        self._lengths: list[Counter[int]] = [Counter() for _ in range(states)]

    def learn(self, example: Example) -> None:
        """Count an example's n-grams of objects, which is the paper's knowledge of type 1, and its length."""
        self._objects.learn(example.objects, example.marks)
        self._lengths[example.state][len(example.objects)] += 1

    def unlearn(self, example: Example) -> None:
        """Take back the counts that `learn` would add."""
        self._objects.unlearn(example.objects, example.marks)
        self._lengths[example.state] -= Counter([len(example.objects)])

    def learn_order(self, phrase: Sequence[Example]) -> None:
        """Count a phrase's n-grams of states, of lengths and of both, which are knowledge of types 2, 3 and 4."""
        items = [sequence_items(state, len(objects)) for state, objects in phrase]
        for kind, memory in enumerate(self._sequences):
            memory.learn([item[kind] for item in items])

    def prune(self, nodes: int) -> None:
        """Drop the rarest n-grams until no memory has more than `nodes`."""
        for memory in (self._objects, *self._sequences):
            memory.prune(nodes)

    def knowledge(self) -> Knowledge:
        """Return the counts so far as arrays for the kernels. A state with no example can never be recognized."""
        stretch = _CONFIG.max_stretch
        spans = [(np.ceil(min(seen) / stretch), max(seen) * stretch) if seen else (1, 0) for seen in self._lengths]
        states, lengths, pairs = (memory.tree() for memory in self._sequences)
        return Knowledge(self._objects.tree(), states, lengths, pairs, np.array(spans, np.int64), self._prior)


def synthesize(knowledge: Knowledge, state: int) -> list[int]:
    """Generate a state's objects greedily: its likeliest length, filled with the likeliest object at each step."""
    shortest, longest = knowledge.spans[state]
    probs = np.array([predict_probability(knowledge, (ROOT,) * 3, state, n) for n in range(shortest, longest + 1)])
    length = shortest + int(np.median(np.flatnonzero(probs == probs.max())))
    context, objects = ROOT, []
    for mark in Example(state, range(length)).marks:
        _, item, context = max(_continuations(knowledge, context, mark))
        objects.append(item)
    return objects


def _continuations(knowledge: Knowledge, context: int, mark: int) -> Iterator[tuple[float, int, int]]:
    """Yield each object's probability, the object, and the context after it."""
    probs, scratch = np.empty((2, THIRDS * len(knowledge.spans)))
    for item in range(len(knowledge.prior)):
        after = input_probabilities(knowledge, context, item, probs, scratch)
        yield probs[mark], item, after
