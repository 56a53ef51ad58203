"""Making rapid match's models from templates: word start groups, and the pool of densities that they share."""

import math
from typing import NamedTuple

import numpy as np

from recognizer.matchers.rapid.shortlist import GROUP, SMOOTH_FRAMES, SMOOTHED, WINDOW, Groups, pool_of

_TEMPOS = (0.75, 1.0, 1.35)
"""Rapid match cannot warp time, so each template has a start for slow, usual and fast speech."""
_STARTS_A_GROUP = 2
_DENSITIES = (128, 1024)
"""Within these, one for every two templates. Fewer are quicker to score, and need a longer list."""
_SPREAD = 0.7
"""How far a smooth frame of speech lies from its template's. Single frames lie about 1."""
_ROUNDS = 6
_FITTED = 40
"""Points for each cluster that k-means is fitted on. The rest are only assigned."""


class Clusters(NamedTuple):
    groups: Groups
    pool: np.ndarray

    @classmethod
    def of(cls, frames: np.ndarray, edges: np.ndarray) -> "Clusters":
        """Template `t` has the (frame, dimension) features from `edges[t]` to `edges[t + 1]`."""
        random = np.random.default_rng(0)
        templates, windows, inside = _starts(edges)
        smooth = frames[windows].mean(axis=2) * inside[:, :, None]
        owners = _grouped(smooth.reshape(len(smooth), -1), inside.sum(axis=1), random)
        centres, leaders = _means(smooth, owners), np.unique(owners, return_index=True)[1]
        models = np.zeros(centres.shape[:2], int)
        modelled = inside[leaders]
        models[modelled] = _clustered(centres[modelled], np.clip(len(edges) // 2, *_DENSITIES), random)
        pool = _pool(smooth[inside], models[owners][inside])
        return cls(_merged(inside.sum(axis=1), models[owners], templates), pool)


def _pool(smooth: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """Each density, from the smooth frames that it stands for."""
    means = _means(smooth, densities)
    deviations = _means(np.abs(smooth - means[densities]), densities)
    return pool_of(means, np.hypot(deviations, _SPREAD * math.sqrt(2 / math.pi / smooth.shape[1])))


def _starts(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each start's template, its (SMOOTH_FRAMES, SMOOTHED) frames, and which smooth frames lie mostly in the word."""
    templates = np.repeat(np.arange(len(edges) - 1), len(_TEMPOS))
    windows = np.outer(np.resize(_TEMPOS, len(templates)), np.arange(WINDOW)).round().astype(int)
    offsets, lengths = windows.reshape(-1, SMOOTH_FRAMES, SMOOTHED), np.diff(edges)[templates, None]
    inside = offsets[:, :, -2] < lengths
    inside[:, 0] = True
    return templates, edges[templates, None, None] + np.minimum(offsets, lengths[:, None] - 1), inside


def _grouped(starts: np.ndarray, lengths: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Number the groups of starts of each length. Clustering coarsely and then finely avoids all-pairs work."""
    owners, count = np.zeros(len(starts), int), 0
    for alike in _parts(np.arange(len(starts)), lengths):
        for near in _parts(alike, _clustered(starts[alike], math.isqrt(len(alike)) // 2 + 1, random)):
            owners[near] = count + _clustered(starts[near], math.ceil(len(near) / _STARTS_A_GROUP), random)
            count = owners[near].max() + 1
    return owners


def _clustered(points: np.ndarray, most: int, random: np.random.Generator) -> np.ndarray:
    """Each point's cluster by k-means, numbered from 0 with none empty."""
    from scipy.cluster.vq import vq

    fitted = points[random.permutation(len(points))[: _FITTED * most]]
    centres = fitted[:most]
    for _ in range(_ROUNDS):
        centres = _means(fitted, vq(fitted, centres, check_finite=False)[0])
    return np.unique(vq(points, centres, check_finite=False)[0], return_inverse=True)[1]


def _parts(items: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The items with each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _means(points: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return np.array([part.mean(axis=0) for part in _parts(points, keys)], np.float32)


def _merged(lengths: np.ndarray, densities: np.ndarray, templates: np.ndarray) -> Groups:
    """One group for each distinct model that starts have, with each of its templates once."""
    rows = np.unique(np.column_stack([lengths, densities, templates]), axis=0)
    distinct, firsts = np.unique(rows[:, :-1], axis=0, return_index=True)
    models = np.zeros(len(distinct), GROUP)
    models["length"], models["densities"] = distinct[:, 0], distinct[:, 1:]
    models["first"], models["end"] = firsts, [*firsts[1:], len(rows)]
    return Groups(models, rows[:, -1].astype(np.uint32))
