"""Rapid match as a matcher: when it pays, and how long its lists are."""

import math

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import Matcher, MatcherFactory
from recognizer.matchers.one_pass.matcher import CompiledSearch, TemplateMatcher, beam_scale
from recognizer.matchers.rapid.entry import ListedSearch
from recognizer.matchers.rapid.groups import Clusters
from recognizer.matchers.rapid.shortlist import GROUP, Groups, Limits, RapidMatch
from recognizer.search.graph import SearchGraph
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

_PAYS_FROM = 500
"""Templates that may start at one node. With fewer, the search is too cheap to be worth the look-ahead's delay."""
_THRESHOLD = 30.0
_SHORTEST_LIST, _LIST_GROWTH = 40, 7
"""The paper's list size, and how it grows with the root of the number of templates that compete."""


def wanted(graph: SearchGraph, config: RecognitionConfig) -> bool:
    return config.rapid_match == "on" or (config.rapid_match == "auto" and graph.max_competitors >= _PAYS_FROM)


def prepare(plan: CompiledSearch) -> MatcherFactory:
    model, graph, options = plan
    clusters, limits = clusters_of(model), limits_for(graph)

    def matcher_factory(buffer: FeatureBuffer) -> Matcher:
        search = ListedSearch(graph, options, len(model.frames), RapidMatch.of(*clusters, limits, graph))
        return TemplateMatcher(buffer, search, model.references)

    return matcher_factory


def limits_for(graph: SearchGraph) -> Limits:
    """The size ends a list where words begin, and the thresholds elsewhere."""
    size = max(_SHORTEST_LIST, round(_LIST_GROWTH * math.sqrt(graph.max_competitors)))
    threshold = _THRESHOLD * beam_scale(graph) ** 2
    return Limits(group=threshold, word=threshold, language=2.0, size=size)


def clusters_of(model: TemplateModel) -> Clusters:
    def build() -> list[np.ndarray]:
        clusters = Clusters.of(model.frames, FIRST_TEMPLATE_FRAME + model.templates.offsets)
        return [*clusters.groups, clusters.pool]

    models, members, pool = model.cached("rapid-match", build)
    return Clusters(Groups(models.astype(GROUP), members), pool)
