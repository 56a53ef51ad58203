"""Builds the rapid match's models from templates: the word start groups, and the pool of densities that they share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.matchers.rapid.shortlist import GROUP, SMOOTH_FRAMES, SMOOTHED, WINDOW, Groups, pool_of


@dataclass(frozen=True)
class GroupingConfig:
    """How word starts are clustered."""

    tempos: tuple[float, ...] = (0.75, 1.0, 1.35)
    """Rapid match cannot warp time, so each template gives a start for slow, usual and fast speech."""
    starts_per_group: int = 2
    pool_size: tuple[int, int] = (128, 1024)
    """Within these limits the pool has a density for every two templates. Fewer are quicker to score, but need a
    longer list."""
    spread: float = 0.7
    """How far a smooth frame of speech typically lies from its template's. Single frames lie about 1 apart."""
    kmeans_iterations: int = 6
    points_per_cluster: int = 40
    """K-means is fitted on this many points for each cluster. The rest are only assigned."""


_CONFIG = GroupingConfig()


class Clusters(NamedTuple):
    """The word start groups, and their pool of densities as `pool_of` packs it. Streams share them."""

    groups: Groups
    pool: np.ndarray

    @classmethod
    def of(cls, frames: np.ndarray, offsets: np.ndarray) -> "Clusters":
        """Cluster the starts of templates. Template `t` is `frames[offsets[t] : offsets[t + 1]]`."""
        random = np.random.default_rng(0)
        templates, windows, inside = _starts(offsets)
        smooth = frames[windows].mean(axis=2) * inside[:, :, None]
        group_of = _grouped(smooth.reshape(len(smooth), -1), inside.sum(axis=1), random)
        centres = _means(smooth, group_of)
        first_members = np.unique(group_of, return_index=True)[1]
        models = np.zeros(centres.shape[:2], int)
        modelled = inside[first_members]
        models[modelled] = _kmeans(centres[modelled], np.clip(len(offsets) // 2, *_CONFIG.pool_size), random)
        pool = _pool(smooth[inside], models[group_of][inside])
        return cls(_merged(inside.sum(axis=1), models[group_of], templates), pool)


def _pool(smooth: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """Fit each Laplacian density to the smooth frames that are assigned to it."""
    means = _means(smooth, densities)
    deviations = _means(np.abs(smooth - means[densities]), densities)
    return pool_of(means, np.hypot(deviations, _CONFIG.spread * math.sqrt(2 / math.pi / smooth.shape[1])))


def _starts(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each start's template, its (SMOOTH_FRAMES, SMOOTHED) frame indices, and which rows lie in the word."""
    templates = np.repeat(np.arange(len(offsets) - 1), len(_CONFIG.tempos))
    windows = np.outer(np.resize(_CONFIG.tempos, len(templates)), np.arange(WINDOW)).round().astype(int)
    steps = windows.reshape(-1, SMOOTH_FRAMES, SMOOTHED)
    lengths = np.diff(offsets)[templates, None]
    inside = steps[:, :, -2] < lengths
    inside[:, 0] = True
    return templates, offsets[templates, None, None] + np.minimum(steps, lengths[:, None] - 1), inside


def _grouped(starts: np.ndarray, lengths: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return each start's group. Clustering those of each length coarsely and then finely avoids all-pairs work."""
    group_of, count = np.zeros(len(starts), int), 0
    for alike in _split_by(np.arange(len(starts)), lengths):
        for near in _split_by(alike, _kmeans(starts[alike], math.isqrt(len(alike)) // 2 + 1, random)):
            group_of[near] = count + _kmeans(starts[near], math.ceil(len(near) / _CONFIG.starts_per_group), random)
            count = group_of[near].max() + 1
    return group_of


def _kmeans(points: np.ndarray, max_clusters: int, random: np.random.Generator) -> np.ndarray:
    """Return each point's cluster, numbered from 0 with none empty."""
    from scipy.cluster.vq import vq

    fitted = points[random.permutation(len(points))[: _CONFIG.points_per_cluster * max_clusters]]
    centres = fitted[:max_clusters]
    for _ in range(_CONFIG.kmeans_iterations):
        centres = _means(fitted, vq(fitted, centres, check_finite=False)[0])
    return np.unique(vq(points, centres, check_finite=False)[0], return_inverse=True)[1]


def _split_by(items: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """Return the items that have each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _means(points: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return np.array([part.mean(axis=0) for part in _split_by(points, keys)], np.float32)


def _merged(lengths: np.ndarray, densities: np.ndarray, templates: np.ndarray) -> Groups:
    """Make one group for each distinct model among the starts, which lists each of its templates once."""
    rows = np.unique(np.column_stack([lengths, densities, templates]), axis=0)
    distinct, firsts = np.unique(rows[:, :-1], axis=0, return_index=True)
    models = np.zeros(len(distinct), GROUP)
    models["length"], models["densities"] = distinct[:, 0], distinct[:, 1:]
    models["first"], models["end"] = firsts, [*firsts[1:], len(rows)]
    return Groups(models, rows[:, -1].astype(np.uint32))
