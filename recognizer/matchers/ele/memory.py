"""The paper's context organized memory: n-gram counts, and the trie with suffix links in which kernels find them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined

ROOT, ABSENT = 0, -1

Gram = tuple[int, ...]


class SparseCounts(NamedTuple):
    """Counts by node and mark, in CSR form. Row `n` is `marks` and `counts` from `first[n]` up to `first[n + 1]`."""

    first: np.ndarray
    marks: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, counters: Sequence[Counter[int]]) -> "SparseCounts":
        return cls(
            np.cumsum([0, *map(len, counters)]),
            np.array([mark for counter in counters for mark in counter], np.int32),
            np.array([count for counter in counters for count in counter.values()], np.int32),
        )


class Tree(NamedTuple):
    """A `Memory` as a trie in flat arrays. Each node is an n-gram, and the root is the empty one."""

    objects: np.ndarray
    """The last object of each node. A node's sons are sorted by it."""
    first_son: np.ndarray
    """Node `n` has the sons from `first_son[n]` up to `first_son[n + 1]`."""
    shorter: np.ndarray
    """Each node's suffix link, to the same n-gram without its oldest object."""
    seen: SparseCounts
    """How often each n-gram occurred."""
    followed: SparseCounts
    """The sum of the counts of each node's sons, which is the denominator of equation 1."""


class Memory:
    """Counts n-grams of up to `depth` objects, separately for each mark that their last object bore."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._counts: dict[Gram, Counter[int]] = defaultdict(Counter)

    def learn(self, objects: Sequence[int], marks: Sequence[int] | None = None) -> None:
        """Count every n-gram in a sequence. `marks` has one mark for each object, and is all 0 by default."""
        for gram, mark in self._grams(objects, marks):
            self._counts[gram][mark] += 1

    def unlearn(self, objects: Sequence[int], marks: Sequence[int] | None = None) -> None:
        """Undo `learn`, as far as there are counts to take away. Nodes whose count reaches zero are deleted."""
        for gram, mark in self._grams(objects, marks):
            self._counts[gram] -= Counter([mark])
            if not self._counts[gram]:
                del self._counts[gram]

    def prune(self, nodes: int) -> None:
        """Keep only this many nodes. The rarest are dropped, and among equals the longest first."""
        for gram in sorted(self._counts, key=lambda gram: (-self._counts[gram].total(), len(gram)))[nodes:]:
            del self._counts[gram]

    def tree(self) -> Tree:
        """Return the counts as a trie. An n-gram whose prefix or suffix has been unlearnt is left out."""
        nodes: dict[Gram, int] = {(): ROOT}
        for gram in sorted(self._counts, key=lambda gram: (len(gram), gram)):
            if gram[:-1] in nodes and gram[1:] in nodes:
                nodes[gram] = len(nodes)
        grams = list(nodes)[1:]
        parents = [nodes[gram[:-1]] for gram in grams]
        seen = [self._counts[gram] for gram in grams]
        followed: list[Counter[int]] = [Counter() for _ in nodes]
        for parent, counts in zip(parents, seen, strict=True):
            followed[parent].update(counts)
        return Tree(
            np.array([ABSENT, *(gram[-1] for gram in grams)], np.int32),
            1 + np.searchsorted(parents, np.arange(len(nodes) + 1)),
            np.array([ABSENT, *(nodes[gram[1:]] for gram in grams)], np.int32),
            SparseCounts.of([Counter(), *seen]),
            SparseCounts.of(followed),
        )

    def _grams(self, objects: Sequence[int], marks: Sequence[int] | None) -> Iterator[tuple[Gram, int]]:
        objects = tuple(objects)
        for end, mark in enumerate(marks or [0] * len(objects), 1):
            for start in range(max(0, end - self._depth), end):
                yield objects[start:end], mark


@inlined
def son(tree: Tree, node: int, item: int) -> int:
    """Return the node of the n-gram `node` followed by `item`, or ABSENT."""
    low, high = tree.first_son[node], tree.first_son[node + 1]
    while low < high:
        middle = (low + high) // 2
        if tree.objects[middle] == item:
            return middle
        if tree.objects[middle] < item:
            low = middle + 1
        else:
            high = middle
    return ABSENT


@inlined
def follow(tree: Tree, context: int, item: int) -> int:
    """Return the context after `item`, by the paper's context driven search: back off until `item` has followed."""
    while context != ABSENT:
        node = son(tree, context, item)
        if node != ABSENT:
            return node
        context = tree.shorter[context]
    return ROOT
