"""Rapid match as a matcher: when it pays, and how long its lists are."""

import math
from pathlib import Path

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.frontend.tape import Tape
from recognizer.matchers.interface import Matcher, NewMatcher
from recognizer.matchers.one_pass.layout import Layout
from recognizer.matchers.one_pass.matcher import Plan, TemplateMatcher, widening
from recognizer.matchers.rapid.entry import ListedSearch
from recognizer.matchers.rapid.groups import Clusters
from recognizer.matchers.rapid.listing import GROUP, Groups, Limits, RapidMatch
from recognizer.training.model import FIRST_TEMPLATE_FRAME, Model

_PAYS_FROM = 500
"""Templates that may start at one node. With fewer, the search is too cheap to be worth the look-ahead's delay."""
_THRESHOLD = 30.0
_SHORTEST_LIST, _LIST_GROWTH = 40, 7
"""The paper's list size, and how it grows with the root of the number of templates that compete."""


def wanted(layout: Layout, config: RecognitionConfig) -> bool:
    return config.rapid_match == "on" or (config.rapid_match == "auto" and layout.most_rivals >= _PAYS_FROM)


def prepare(plan: Plan) -> NewMatcher:
    model, layout, tuning = plan
    clusters, limits = clusters_of(model), limits_for(layout)

    def new_matcher(tape: Tape) -> Matcher:
        search = ListedSearch(layout, tuning, len(model.frames), RapidMatch.of(*clusters, limits, layout))
        return TemplateMatcher(tape, search, model.bank)

    return new_matcher


def limits_for(layout: Layout) -> Limits:
    """The size ends a list where words begin, and the thresholds elsewhere."""
    size = max(_SHORTEST_LIST, round(_LIST_GROWTH * math.sqrt(layout.most_rivals)))
    threshold = _THRESHOLD * widening(layout) ** 2
    return Limits(group=threshold, word=threshold, language=2.0, size=size)


def clusters_of(model: Model) -> Clusters:
    def build() -> list[np.ndarray]:
        clusters = Clusters.of(model.frames, FIRST_TEMPLATE_FRAME + model.templates.edges)
        return [*clusters.groups, clusters.pool]

    models, members, pool = model.cached("rapid-match", Path(__file__).parent, build)
    return Clusters(Groups(models.astype(GROUP), members), pool)
