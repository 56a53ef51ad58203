"""One template from several tokens. A token is the (frame, 3, channel) log stacks of one saying of a word."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import STACK, project
from recognizer.knobs import K
from recognizer.training.warp import free_warp, lined_up_warp

_CANDIDATES = 5
"""Tokens tried as the medoid, so that many takes of one word cost no all-pairs work."""

Combine = Callable[[Sequence[np.ndarray], np.ndarray], np.ndarray]
"""From tokens and a projection, a template."""


class Composite(NamedTuple):
    frames: np.ndarray
    parts: np.ndarray
    """(token, frame, 3, channel): each token on the template's timescale."""
    scatter: np.ndarray
    """(STACK, STACK) sum of squares of the tokens about the template, were each left out in turn."""
    evidence: int

    @classmethod
    def of(cls, tokens: Sequence[np.ndarray], frames: np.ndarray, projection: np.ndarray) -> "Composite":
        parts, errors = zip(*(_align(token, frames, projection) for token in tokens), strict=True)
        flat, count = np.concatenate(errors).reshape(-1, STACK), len(tokens)
        return cls(frames, np.array(parts), flat.T @ flat * (count > 1), len(flat) * (count - 1) // count)

    def without(self, token: int) -> np.ndarray:
        """The template with one token subtracted, as Mermelstein tests it."""
        return (self.parts.sum(axis=0) - self.parts[token]) / (len(self.parts) - 1)


def medoid(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """The token most like the others, among those of the most usual length."""
    usual = np.median([len(token) for token in tokens])
    near = sorted(tokens, key=lambda token: abs(len(token) - usual))[:_CANDIDATES]
    frames, totals = [project(token, projection) for token in near], np.zeros(len(near))
    for i in range(len(near)):
        for j in range(i):
            totals[[i, j]] += free_warp(frames[i], frames[j]).distance
    return near[totals.argmin()]


def iterated(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """Start from the medoid at the median length; align all tokens to it and average them, a few times over."""
    template = stretched(medoid(tokens, projection), max(2, round(np.median([len(token) for token in tokens]))))
    for _ in range(K.vit if len(tokens) > 1 else 0):
        template = np.mean([_align(token, template, projection)[0] for token in tokens], axis=0)
    return template


def mermelstein(tokens: Sequence[np.ndarray], projection: np.ndarray) -> np.ndarray:
    """The paper's composite: each token in turn is averaged with the composite so far, along the lined-up warp."""
    template = tokens[0]
    for count, token in enumerate(tokens[1:], 1):
        warp = lined_up_warp(project(template, projection), project(token, projection))
        old, new = (np.concatenate([run, np.zeros_like(run[:1])]) for run in (template, token))
        template = (count * old[warp.a] + new[warp.b]) / (count + 1)
    return template


def stretched(token: np.ndarray, length: int) -> np.ndarray:
    return token[np.linspace(0, len(token) - 1, length).round().astype(int)]


def _align(token: np.ndarray, template: np.ndarray, projection: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The token on the template's timescale, and its differences from the template along the path."""
    warp = free_warp(project(token, projection), project(template, projection))
    counts, frames = np.bincount(warp.b), token[warp.a]
    part = np.add.reduceat(frames, np.cumsum(counts) - counts) / np.float32(counts)[:, None, None]
    return part, frames - template[warp.b]
