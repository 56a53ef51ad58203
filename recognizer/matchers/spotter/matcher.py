"""Word spotting as a matcher: the detector proposes, and the one-pass search chooses.

The search is idle until there is a candidate. Then it catches up from a little before, with every enrolled word and the
wildcard competing, and runs until the candidate is decided. It reads no frame twice, so one utterance is one event.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.buffer import HISTORY, FeatureBuffer
from recognizer.matchers.interface import GrammarState, MatcherFactory, MatcherInputs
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


@dataclass(frozen=True)
class SpottingConfig:
    width: float = 1.5
    """Of the detector's similarity function, in a template frame's stddevs. What it misses is lost, so it is wide."""
    width_for_few_takes: float = 1.3
    """What is added to that, over one more than the number of takes."""
    look_back_lengths: float = 1.5
    """The search starts this many template lengths before a candidate's end, since the detector keeps no times."""
    look_back_frames: int = 5
    """It starts this much earlier still."""
    hangover_frames: int = 8
    """How long the search runs on after a candidate, and again while its best path holds a keyword."""
    max_delay_frames: int = 15
    """How long after a word it is settled. No grammar could overturn it later."""


SPOTTING = SpottingConfig()


class CompiledSpotter(NamedTuple):
    """What all streams share: the keywords for the detector, and the graph for the search."""

    model: TemplateModel
    labels: frozenset[int]
    keywords: Keywords
    graph: SearchGraph
    options: SearchOptions


def prepare(inputs: MatcherInputs) -> MatcherFactory:
    """Return what makes each stream's matcher."""
    model, _, config, labels = inputs
    arcs = (*(Arc(START, 1, word) for word in model.words), Arc(START, 1, Special.WILDCARD))
    graph = build_graph(GrammarGraph(2, arcs, {1: "word"}), model.words, model.templates)
    options = SEARCH_OPTIONS._replace(beam=config.beam, max_delay=SPOTTING.max_delay_frames)
    compiled = CompiledSpotter(model, labels, keywords_of(model.templates, labels), graph, options)
    return lambda buffer: SpotMatcher(compiled, buffer)


def keywords_of(templates: Templates, labels: frozenset[int]) -> Keywords:
    """Every template of the words, as wide at each frame as its takes were spread, and wider if they were few."""
    chosen, lengths = np.isin(templates.labels, list(labels)), np.diff(templates.offsets)
    tokens = np.bincount(templates.labels + 1, templates.counts)[templates.labels + 1]
    widths = np.repeat(SPOTTING.width + SPOTTING.width_for_few_takes / (tokens + 1), lengths) * templates.stddevs
    return Keywords(
        firsts=FIRST_TEMPLATE_FRAME + templates.offsets[:-1][chosen],
        edges=np.cumsum([0, *lengths[chosen]]),
        widths=widths[np.repeat(chosen, lengths)].astype(np.float32),
    )


class SpotMatcher:
    """The `Matcher` that finds keywords inside running speech."""

    lookahead = 0

    def __init__(self, compiled: CompiledSpotter, buffer: FeatureBuffer) -> None:
        self._labels, self._references, self._buffer = compiled.labels, compiled.model.references, buffer
        self._spotter = Spotter(compiled.keywords, ELASTICITY, len(compiled.model.frames))
        self._search = Search(compiled.graph, compiled.options, len(compiled.model.frames))
        self._between_phrases = between_phrases(compiled.graph)
        self._look_backs = (
            np.minimum(
                SPOTTING.look_back_lengths * np.diff(compiled.keywords.edges) + SPOTTING.look_back_frames, HISTORY
            )
            .astype(int)
            .tolist()
        )
        self._search_until = 0
        """The frame until which the search runs."""

    def restart(self, frame: int, state: GrammarState) -> None:
        self._spotter.restart()
        self._search.restart(frame, self._between_phrases)
        self._search_until = frame

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        return self._search_on(start, end) if self._searching else self._detect(start, end)

    def finalize(self) -> list[WordHypothesis]:
        return self._search.finalize(self._between_phrases) if self._searching else []

    def guess(self) -> list[int]:
        return self._open_keywords() if self._searching else []

    @property
    def idle(self) -> bool:
        return not self.guess()

    @property
    def _searching(self) -> bool:
        return self._search.frame < self._search_until

    def _open_keywords(self) -> list[int]:
        return [label for label in self._search.guess() if label in self._labels]

    def _detect(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        """At a candidate, search from a little before it, or from where the search stopped if that is later."""
        taken, keyword = self._spotter.seek(self._references, self._buffer.features(start, end))
        search, now, hypotheses = self._search, start + taken, list[WordHypothesis]()
        if keyword != NO_CANDIDATE:
            self._search_until = now + SPOTTING.hangover_frames
            if now - self._look_backs[keyword] > search.frame:
                search.restart(now - self._look_backs[keyword], self._between_phrases)
            while search.frame < now:
                hypotheses += search.advance(self._references, self._buffer.features(search.frame, now))[1]
        return taken, hypotheses

    def _search_on(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        frames = self._buffer.features(start, min(end, self._search_until))
        taken, hypotheses = self._search.advance(self._references, frames)
        self._spotter.follow(self._references, frames[:taken])
        if not self._searching and self._open_keywords():
            self._search_until += SPOTTING.hangover_frames
        return taken, hypotheses
