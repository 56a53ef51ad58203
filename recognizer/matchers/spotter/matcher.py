"""Word spotting as a matcher: the detector proposes, and the one-pass search chooses.

The search sleeps until there is a candidate. Then it catches up from a little before, with every enrolled word and the
wildcard competing, and runs until the candidate is decided. It hears no frame twice, so one utterance is one event.
"""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import HISTORY, FeatureBuffer
from recognizer.matchers.interface import MatcherFactory, MatcherInputs
from recognizer.matchers.one_pass.graph_builder import between_phrases, build_graph
from recognizer.matchers.one_pass.matcher import SEARCH_OPTIONS
from recognizer.matchers.spotter.detector import NO_CANDIDATE, Elasticity, Keywords, Spotter
from recognizer.search.graph import SearchGraph
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.syntax.graph import START, Arc, GrammarGraph, Special
from recognizer.templating.build import Templates
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

ELASTICITY = Elasticity(smoothing=0.15, attenuation=0.3, threshold=0.28)

_WIDTH, _PER_NOVELTY = 1.5, 1.3
"""The bell's width in spreads, and how that grows. It errs on the wide side, since what it misses is lost."""
_STRETCH, _CONTEXT = 1.5, 5
"""The search starts this many template lengths and frames before a candidate's end: the detector keeps no times."""
_LINGER = 8
"""Frames for which the search stays awake after a candidate, and again while its best path holds a keyword."""
_PATIENCE = 15
"""Frames after a word at which it is settled. No grammar could overturn it later."""


class Plan(NamedTuple):
    """What the streams share."""

    model: TemplateModel
    labels: frozenset[int]
    keywords: Keywords
    graph: SearchGraph
    options: SearchOptions


def prepare(task: MatcherInputs) -> MatcherFactory:
    model, _, config, labels = task
    arcs = (*(Arc(START, 1, word) for word in model.words), Arc(START, 1, Special.WILDCARD))
    graph = build_graph(GrammarGraph(2, arcs, {1: "word"}), model.words, model.templates)
    options = SEARCH_OPTIONS._replace(beam=config.beam, max_delay=_PATIENCE)
    plan = Plan(model, labels, keywords_of(model.templates, labels), graph, options)
    return lambda buffer: SpotMatcher(plan, buffer)


def keywords_of(templates: Templates, labels: frozenset[int]) -> Keywords:
    """Every template of the words, as wide at each frame as its takes were spread, and wider if they were few."""
    chosen, lengths = np.isin(templates.labels, list(labels)), np.diff(templates.offsets)
    tokens = np.bincount(templates.labels + 1, templates.counts)[templates.labels + 1]
    widths = np.repeat(_WIDTH + _PER_NOVELTY / (tokens + 1), lengths) * templates.stddevs
    return Keywords(
        firsts=FIRST_TEMPLATE_FRAME + templates.offsets[:-1][chosen],
        edges=np.cumsum([0, *lengths[chosen]]),
        widths=widths[np.repeat(chosen, lengths)].astype(np.float32),
    )


class SpotMatcher:
    lookahead = 0

    def __init__(self, plan: Plan, buffer: FeatureBuffer) -> None:
        self._labels, self._references, self._buffer = plan.labels, plan.model.references, buffer
        self._spotter = Spotter(plan.keywords, ELASTICITY, len(plan.model.frames))
        self._search = Search(plan.graph, plan.options, len(plan.model.frames))
        self._opening = between_phrases(plan.graph)
        self._look_backs = np.minimum(_STRETCH * np.diff(plan.keywords.edges) + _CONTEXT, HISTORY).astype(int).tolist()
        self._due = 0
        """The frame until which the search is awake."""

    def restart(self, frame: int, position: None) -> None:
        self._spotter.restart()
        self._search.restart(frame, self._opening)
        self._due = frame

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        taken, spans = self._search_on(start, end) if self._awake else self._detect(start, end)
        return taken, spans

    def finalize(self) -> tuple[list[WordHypothesis], None]:
        return self._search.finalize(self._opening) if self._awake else [], None

    def guess(self) -> list[int]:
        return self._open_keywords() if self._awake else []

    @property
    def idle(self) -> bool:
        return not self.guess()

    @property
    def _awake(self) -> bool:
        return self._search.frame < self._due

    def _open_keywords(self) -> list[int]:
        return [label for label in self._search.guess() if label in self._labels]

    def _detect(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        """At a candidate, search from a little before it, or from where the search stopped if that is later."""
        taken, keyword = self._spotter.seek(self._references, self._buffer.features(start, end))
        search, now, spans = self._search, start + taken, list[WordHypothesis]()
        if keyword != NO_CANDIDATE:
            self._due = now + _LINGER
            if now - self._look_backs[keyword] > search.frame:
                search.restart(now - self._look_backs[keyword], self._opening)
            while search.frame < now:
                spans += search.advance(self._references, self._buffer.features(search.frame, now))[1]
        return taken, spans

    def _search_on(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        frames = self._buffer.features(start, min(end, self._due))
        taken, spans = self._search.advance(self._references, frames)
        self._spotter.follow(self._references, frames[:taken])
        if not self._awake and self._open_keywords():
            self._due += _LINGER
        return taken, spans
