"""Which tokens of a word share a template."""

from collections.abc import Sequence

import numpy as np

from recognizer.frontend.features import project
from recognizer.knobs import K
from recognizer.training.composite import Composite
from recognizer.training.tokens import Cut
from recognizer.training.warp import distances


def grouped(cuts: Sequence[Cut], composite: Composite, projection: np.ndarray) -> list[Cut]:
    """Number the groups of one word's cuts, by Ward's clustering of their composite's parts.

    There is a group for every few tokens. However few there are, two ways of saying the word stay apart.
    """
    count, length = composite.parts.shape[:2]
    centres = project(composite.parts, projection).reshape(count, -1) / np.sqrt(length)
    squares = distances(centres, centres).astype(float) ** 2
    np.fill_diagonal(squares, np.inf)
    owners, sizes = np.arange(count), np.ones(count)
    for left in range(count, min(K.kmax, max(1, count // K.per)), -1):
        i, j = np.unravel_index(squares.argmin(), squares.shape)
        if left == 2 and squares[i, j] / 2 > K.odd**2:
            break
        merged = (sizes[i] + sizes) * squares[i] + (sizes[j] + sizes) * squares[j] - sizes * squares[i, j]
        squares[i] = squares[:, i] = merged / (sizes[i] + sizes[j] + sizes)
        squares[j] = squares[:, j] = np.inf
        sizes[i] += sizes[j]
        owners[owners == j] = i
    return [cut._replace(group=owner) for cut, owner in zip(cuts, owners.tolist(), strict=True)]
