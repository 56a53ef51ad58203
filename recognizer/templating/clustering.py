"""Dividing the tokens of a word into the groups that each get a template."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recognizer.templating.composite import Composite
from recognizer.templating.segments import Segment, group_by


@dataclass(frozen=True)
class ClusteringConfig:
    """How many templates a word gets."""

    max_groups: int = 8
    tokens_per_group: int = 4
    variant_distance: float = 1.3
    """Two groups are different pronunciations if their Ward distance, divided by the square root of 2, exceeds this.
    About one in twenty of the training speakers' takes is further from its own word, and as many are nearer to
    another word."""
    max_duration_ratio: float = 2.2
    """They are also kept apart if one is this many times longer, which no warping path can make up for."""


_CONFIG = ClusteringConfig()


def by_context(segments: Sequence[Segment]) -> list[list[Segment]]:
    """Return groups for context-dependent templates: each word's segments, divided by the word that precedes them.

    `segments` must be in order of take and time. Only a word's most frequent left contexts get a group.
    """
    previous = {after: before.label for before, after in itertools.pairwise(segments) if before.take == after.take}
    groups = []
    for of_word in group_by(previous, lambda segment: segment.label).values():
        contexts = sorted(group_by(of_word, previous.__getitem__).values(), key=len, reverse=True)
        groups += [group for group in contexts[: _CONFIG.max_groups] if 1 < len(group) < len(of_word)]
    return groups


def cluster_variants(segments: Sequence[Segment], composite: Composite, projection: np.ndarray) -> list[Segment]:
    """Return one word's segments with their `group` set, by Ward clustering of the tokens aligned in `composite`.

    There is a group for every few tokens. However few there are, two distinct pronunciations stay apart.
    """
    count, length = composite.parts.shape[:2]
    if count == 1:
        return [segments[0]._replace(group=0)]
    from scipy.cluster.hierarchy import cut_tree, ward  # importing SciPy would slow a start from cached templates

    tree = ward((composite.parts @ projection).reshape(count, -1) / np.sqrt(length))
    groups = cut_tree(tree, np.clip(count // _CONFIG.tokens_per_group, 2, _CONFIG.max_groups))[:, 0]
    if count < 2 * _CONFIG.tokens_per_group:
        far_apart = tree[-1, 2] / np.sqrt(2) > _CONFIG.variant_distance
        if not far_apart and _duration_ratio(segments, groups == 0) <= _CONFIG.max_duration_ratio:
            groups[:] = 0
    return [segment._replace(group=group) for segment, group in zip(segments, groups.tolist(), strict=True)]


def _duration_ratio(segments: Sequence[Segment], chosen: np.ndarray) -> float:
    """Return the ratio, at least 1, of the geometric mean durations of the chosen segments and of the rest."""
    lengths = np.log([segment.end - segment.start for segment in segments])
    return np.exp(abs(lengths[chosen].mean() - lengths[~chosen].mean()))
