"""The context organized memory: counts of n-grams, and the tree in which kernels search them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined

ROOT, ABSENT = 0, -1

Gram = tuple[int, ...]


class Tally(NamedTuple):
    """Node `n` has `counts[i]` for the mark `marks[i]`, for `i` from `first[n]` to `first[n + 1]`."""

    first: np.ndarray
    marks: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, counters: Sequence[Counter[int]]) -> "Tally":
        return cls(
            np.cumsum([0, *map(len, counters)]),
            np.array([mark for counter in counters for mark in counter], np.int32),
            np.array([count for counter in counters for count in counter.values()], np.int32),
        )


class Tree(NamedTuple):
    """A memory as flat arrays. Each node is an n-gram, and the root is the empty one."""

    objects: np.ndarray
    """The last object of each node. Sons are in order of it."""
    first_son: np.ndarray
    shorter: np.ndarray
    """The link to the n-gram without its oldest object."""
    seen: Tally
    followed: Tally
    """The sum of what a node's sons have seen: the denominator of equation 1."""


class Memory:
    """How often each n-gram of up to `depth` objects has occurred, by the *mark* that its last object bore."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._counts: dict[Gram, Counter[int]] = defaultdict(Counter)

    def learn(self, objects: Sequence[int], marks: Sequence[int] | None = None) -> None:
        """Count each object in all its contexts. Marks are 0 unless given."""
        for gram, mark in self._grams(objects, marks):
            self._counts[gram][mark] += 1

    def unlearn(self, objects: Sequence[int], marks: Sequence[int] | None = None) -> None:
        """The reverse of `learn`, as far as there are counts to take. Nodes that reach zero are deleted."""
        for gram, mark in self._grams(objects, marks):
            self._counts[gram] -= Counter([mark])
            if not self._counts[gram]:
                del self._counts[gram]

    def prune(self, nodes: int) -> None:
        """Keep this many nodes, dropping the rarest, and of those the longest first."""
        for gram in sorted(self._counts, key=lambda gram: (-self._counts[gram].total(), len(gram)))[nodes:]:
            del self._counts[gram]

    def tree(self) -> Tree:
        """Unlearning can leave an n-gram without its parent or its shorter context. Such a one is left out."""
        nodes: dict[Gram, int] = {(): ROOT}
        for gram in sorted(self._counts, key=lambda gram: (len(gram), gram)):
            if gram[:-1] in nodes and gram[1:] in nodes:
                nodes[gram] = len(nodes)
        grams = list(nodes)[1:]
        parents, seen = [nodes[gram[:-1]] for gram in grams], [self._counts[gram] for gram in grams]
        followed: list[Counter[int]] = [Counter() for _ in nodes]
        for parent, counts in zip(parents, seen, strict=True):
            followed[parent].update(counts)
        return Tree(
            np.array([ABSENT, *(gram[-1] for gram in grams)], np.int32),
            1 + np.searchsorted(parents, np.arange(len(nodes) + 1)),
            np.array([ABSENT, *(nodes[gram[1:]] for gram in grams)], np.int32),
            Tally.of([Counter(), *seen]),
            Tally.of(followed),
        )

    def _grams(self, objects: Sequence[int], marks: Sequence[int] | None) -> Iterator[tuple[Gram, int]]:
        objects = tuple(objects)
        for end, mark in enumerate(marks or [0] * len(objects), 1):
            for start in range(max(0, end - self._depth), end):
                yield objects[start:end], mark


@inlined
def son(tree: Tree, node: int, item: int) -> int:
    """The node for an n-gram followed by `item`, or ABSENT."""
    low, high = tree.first_son[node], tree.first_son[node + 1]
    while low < high:
        middle = (low + high) // 2
        if tree.objects[middle] == item:
            return middle
        low, high = (middle + 1, high) if tree.objects[middle] < item else (low, middle)
    return ABSENT


@inlined
def follow(tree: Tree, context: int, item: int) -> int:
    """The context driven search: drop the oldest objects until `item` is known to follow, and go there."""
    while context != ABSENT:
        node = son(tree, context, item)
        if node != ABSENT:
            return node
        context = tree.shorter[context]
    return ROOT
