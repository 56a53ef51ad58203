"""Which tokens of a word share a template."""

from collections.abc import Iterable, Sequence

import numpy as np

from recognizer.frontend.features import STACK, cepstra, project, whitened
from recognizer.knobs import K
from recognizer.training.composite import Composite, iterated
from recognizer.training.warp import distances

_USUAL_SPREAD = 100.0
"""The mean squared distance in liftered cepstra between a take and its template, for most speakers."""
_USUAL_WEIGHT = 30
"""How many frames of evidence that figure counts for. It is all there is when each word has one take."""


def pooled_scatter(composites: Iterable[Composite]) -> tuple[np.ndarray, int]:
    """The covariance of tokens about their templates over all words, and the frames of evidence for it."""
    unproject = np.linalg.pinv(cepstra())
    scatter, evidence = _USUAL_WEIGHT * _USUAL_SPREAD / len(unproject) * (unproject.T @ unproject), 0
    for composite in composites:
        scatter, evidence = scatter + composite.scatter, evidence + composite.evidence
    return scatter / (evidence + _USUAL_WEIGHT), evidence


def fitted_projection(composites: Iterable[Composite]) -> np.ndarray:
    return whitened(*pooled_scatter(composites))


def groups(composite: Composite, projection: np.ndarray) -> list[list[int]]:
    """Ward's clustering of a composite's tokens: a template for every few tokens, and for each way of saying the word."""
    count, length = composite.parts.shape[:2]
    centres = project(composite.parts, projection).reshape(count, -1) / np.sqrt(length)
    members, sizes = [[token] for token in range(count)], np.ones(count)
    wanted = min(K.kmax, max(1, count // K.per))
    squares = distances(centres, centres).astype(float) ** 2
    np.fill_diagonal(squares, np.inf)
    for left in range(count, 1, -1):
        i, j = np.unravel_index(squares.argmin(), squares.shape)
        if left <= wanted or (left <= 2 and squares[i, j] / 2 > K.odd**2):
            break
        # Lance and Williams's update for Ward's method
        merged = (sizes[i] + sizes) * squares[i] + (sizes[j] + sizes) * squares[j] - sizes * squares[i, j]
        squares[i] = squares[:, i] = merged / (sizes[i] + sizes[j] + sizes)
        squares[j] = squares[:, j] = np.inf
        sizes[i] += sizes[j]
        members[i], members[j] = members[i] + members[j], []
    return [sorted(group) for group in members if group]
