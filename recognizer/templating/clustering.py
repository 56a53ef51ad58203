"""Which tokens of a word share a template."""

import itertools
from collections.abc import Sequence

import numpy as np

from recognizer.search.dtw import distances
from recognizer.templating.composite import Composite
from recognizer.templating.segments import Segment, group_by

MOST_GROUPS = 8
_TOKENS_A_GROUP = 4
_ANOTHER_WAY = 1.3
"""Ward's distance, over the square root of 2, beyond which two groups are two ways of saying a word. Of the
training talkers' takes, about one in twenty is further from its word than this, and as many are nearer to another."""
_MOST_STRETCH = 2.2
"""So they are if one is this much longer, which no path can make up for."""


def by_context(cuts: Sequence[Segment]) -> list[list[Segment]]:
    """For each word, a group for each of the words that it most often follows, since those colour its beginning."""
    previous = {cut: before.label for before, cut in itertools.pairwise(cuts) if before.take == cut.take}
    groups = []
    for row in group_by(previous, lambda cut: cut.label).values():
        contexts = sorted(group_by(row, previous.__getitem__).values(), key=len, reverse=True)
        groups += [group for group in contexts[:MOST_GROUPS] if 1 < len(group) < len(row)]
    return groups


def cluster_variants(cuts: Sequence[Segment], composite: Composite, projection: np.ndarray) -> list[Segment]:
    """Number the groups of one word's cuts, by Ward's clustering of their composite's parts.

    There is a group for every few tokens. However few there are, two ways of saying the word stay apart.
    """
    count, length = composite.parts.shape[:2]
    centres = (composite.parts @ projection).reshape(count, -1) / np.sqrt(length)
    squares = distances(centres, centres).astype(float) ** 2
    np.fill_diagonal(squares, np.inf)
    owners, sizes = np.arange(count), np.ones(count)
    for left in range(count, min(MOST_GROUPS, max(1, count // _TOKENS_A_GROUP)), -1):
        i, j = np.unravel_index(squares.argmin(), squares.shape)
        if left == 2 and (squares[i, j] / 2 > _ANOTHER_WAY**2 or _stretch(cuts, owners == i) > _MOST_STRETCH):
            break
        merged = (sizes[i] + sizes) * squares[i] + (sizes[j] + sizes) * squares[j] - sizes * squares[i, j]
        squares[i] = squares[:, i] = merged / (sizes[i] + sizes[j] + sizes)
        squares[j] = squares[:, j] = np.inf
        sizes[i] += sizes[j]
        owners[owners == j] = i
    return [cut._replace(group=owner) for cut, owner in zip(cuts, owners.tolist(), strict=True)]


def _stretch(cuts: Sequence[Segment], chosen: np.ndarray) -> float:
    """How many times longer the chosen cuts are than the rest, or the other way round."""
    lengths = np.log([cut.end - cut.start for cut in cuts])
    return np.exp(abs(lengths[chosen].mean() - lengths[~chosen].mean()))
