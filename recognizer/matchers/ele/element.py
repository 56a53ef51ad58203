"""The element's modeling: learning, unlearning and pruning, and running in reverse."""

from collections import Counter
from collections.abc import Iterator, Sequence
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

DEPTH = 5
"""The longest n-gram of objects, as in the paper."""
_SEQUENCE_DEPTH = 3
"""The longest n-gram of states or lengths. A profile has too few phrases for more."""
_STRETCH = 1.5
"""A state may be this many times shorter or longer than it has ever been."""


class Example(NamedTuple):
    """A state, and the objects that it spanned."""

    state: int
    objects: Sequence[int]

    @property
    def marks(self) -> list[int]:
        length = len(self.objects)
        return [THIRDS * self.state + THIRDS * place // length for place in range(length)]


class Element:
    """Learns `states` different states. `prior` is each object's probability in sound that is none of them."""

    def __init__(self, states: int, prior: np.ndarray) -> None:
        self._prior, self._objects = prior, Memory(DEPTH)
        self._sequences = [Memory(_SEQUENCE_DEPTH) for _ in range(3)]
        self._lengths: list[Counter[int]] = [Counter() for _ in range(states)]

    def learn(self, example: Example) -> None:
        """Add to knowledge of type 1."""
        self._objects.learn(example.objects, example.marks)
        self._lengths[example.state][len(example.objects)] += 1

    def unlearn(self, example: Example) -> None:
        self._objects.unlearn(example.objects, example.marks)
        self._lengths[example.state] -= Counter([len(example.objects)])

    def learn_order(self, phrase: Sequence[Example]) -> None:
        """Add to knowledge of types 2, 3 and 4."""
        items = [sequence_items(state, len(objects)) for state, objects in phrase]
        for kind, memory in enumerate(self._sequences):
            memory.learn([item[kind] for item in items])

    def prune(self, nodes: int) -> None:
        """Drop rare n-grams until no memory has more than this many."""
        for memory in (self._objects, *self._sequences):
            memory.prune(nodes)

    def knowledge(self) -> Knowledge:
        """What has been learnt so far. A state that has no example can span nothing."""
        spans = [(np.ceil(min(seen) / _STRETCH), max(seen) * _STRETCH) if seen else (1, 0) for seen in self._lengths]
        states, lengths, pairs = (memory.tree() for memory in self._sequences)
        return Knowledge(self._objects.tree(), states, lengths, pairs, np.array(spans, np.int64), self._prior)


def synthesize(knowledge: Knowledge, state: int) -> list[int]:
    """The element in reverse: a state's likeliest length, filled with the likeliest object at each step."""
    shortest, longest = knowledge.spans[state]
    chances = np.array([predict_probability(knowledge, (ROOT,) * 3, state, n) for n in range(shortest, longest + 1)])
    length = shortest + int(np.median(np.flatnonzero(chances == chances.max())))
    context, objects = ROOT, []
    for mark in Example(state, range(length)).marks:
        _, item, context = max(_continuations(knowledge, context, mark))
        objects.append(item)
    return objects


def _continuations(knowledge: Knowledge, context: int, mark: int) -> Iterator[tuple[float, int, int]]:
    """Each object's probability, the object, and the context after it."""
    chances, scratch = np.empty((2, THIRDS * len(knowledge.spans)))
    for item in range(len(knowledge.prior)):
        after = input_probabilities(knowledge, context, item, chances, scratch)
        yield chances[mark], item, after
