"""Rapid match for a profile: when it is used, and its cached models."""

import math
from pathlib import Path

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.matchers.one_pass.layout import Layout
from recognizer.matchers.rapid import groups as rapid_groups
from recognizer.matchers.rapid.groups import Clusters
from recognizer.matchers.rapid.listing import GROUP, Groups, Limits
from recognizer.training.model import FIRST_TEMPLATE_FRAME, Model, cache_key

_PAYS_FROM = 500
"""Templates that may start at one node. With fewer, the search is too cheap to be worth the look-ahead's delay."""
_THRESHOLD = 15.0
_SHORTEST_LIST, _LIST_GROWTH = 40, 1.5
"""The paper's list size, and how it grows with the root of the number of templates that compete."""


def wanted(layout: Layout, config: RecognitionConfig) -> bool:
    return config.rapid_match == "on" or (config.rapid_match == "auto" and _most_rivals(layout) >= _PAYS_FROM)


def widening(layout: Layout) -> float:
    """A factor for the beam: among thousands of words, some wrong one always makes a very good start."""
    return max(1, _most_rivals(layout) / 1000) ** 0.1


def limits_for(layout: Layout) -> Limits:
    """The size ends a list where words begin, and the thresholds elsewhere."""
    size = max(_SHORTEST_LIST, round(_LIST_GROWTH * math.sqrt(_most_rivals(layout))))
    threshold = _THRESHOLD * widening(layout) ** 2
    return Limits(group=threshold, word=threshold, language=2.0, size=size)


def clusters_of(model: Model) -> Clusters:
    """From the profile's cache, or else from its templates."""
    key = cache_key(model.takes, Path(rapid_groups.__file__))
    if arrays := model.store.load_cache("rapid-match", key):
        return Clusters(Groups(arrays["models"].astype(GROUP), arrays["members"]), arrays["pool"])
    clusters = Clusters.of(model.frames, FIRST_TEMPLATE_FRAME + model.templates.edges)
    model.store.save_cache("rapid-match", key, {**clusters.groups._asdict(), "pool": clusters.pool})
    return clusters


def _most_rivals(layout: Layout) -> int:
    return int(np.bincount(layout.arcs["source"], layout.arcs["template"] >= 0).max())
