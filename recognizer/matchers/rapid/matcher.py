"""Rapid match as a matcher: when it pays, and how long its lists are."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True)
class RapidMatchConfig:
    pays_from: int = 500
    """Templates that may start at one node. With fewer, the search is too cheap to be worth the look-ahead's delay."""
    threshold: float = 45.0
    """How far behind the best a group or a word may score and still be listed."""
    shortest_list: int = 40
    """The paper's list size."""
    list_growth: int = 7
    """How the list grows with the root of the number of templates that compete."""


RAPID = RapidMatchConfig()


def wanted(graph: SearchGraph, config: RecognitionConfig) -> bool:
    """Whether the settings ask for rapid match, or leave it open and the graph is large enough."""
    return config.rapid_match == "on" or (config.rapid_match == "auto" and graph.max_competitors >= RAPID.pays_from)


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Return what makes each stream's matcher."""
    model, graph, options = compiled.model, compiled.graph, compiled.options
    clusters, limits = clusters_of(model), limits_for(graph)

    def matcher_factory(buffer: FeatureBuffer) -> Matcher:
        search = ListedSearch(graph, options, model.references, RapidMatch.of(*clusters, limits, graph))
        return TemplateMatcher(compiled, buffer, search)

    return matcher_factory


def limits_for(graph: SearchGraph) -> Limits:
    """The limits of a shortlist. Its size is what ends it where words begin, and the thresholds elsewhere."""
    size = max(RAPID.shortest_list, round(RAPID.list_growth * math.sqrt(graph.max_competitors)))
    threshold = RAPID.threshold * beam_scale(graph) ** 2
    return Limits(group=threshold, word=threshold, language=2.0, size=size)


def clusters_of(model: TemplateModel) -> Clusters:
    """The groups of templates that begin alike, from the profile's cache if they are there."""

    def build() -> list[np.ndarray]:
        clusters = Clusters.of(model.frames, FIRST_TEMPLATE_FRAME + model.templates.offsets)
        return [*clusters.groups, clusters.pool]

    models, members, pool = model.cached("rapid-match", build)
    return Clusters(Groups(models.astype(GROUP), members), pool)
