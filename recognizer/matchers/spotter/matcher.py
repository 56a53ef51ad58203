"""Word spotting as a matcher: the detector proposes, and the one-pass search chooses.

The search is idle until there is a candidate. Then it catches up from a little before, with every enrolled word and the
wildcard competing, and runs until the candidate has ended.
"""

from dataclasses import dataclass

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import MatcherFactory, Rules
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.matchers.spotter.detector import NO_CANDIDATE, Elasticity, Keywords, Spotter
from recognizer.search.hypothesis import PAUSE, PartialResult
from recognizer.templating.build import Templates
from recognizer.templating.model import FIRST_TEMPLATE_FRAME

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


SPOTTING = SpottingConfig()


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Return what makes each stream's matcher."""
    keywords = keywords_of(compiled.model.templates, compiled.inputs.keywords)
    return lambda buffer: SpotMatcher(compiled, keywords, buffer)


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

    def __init__(self, compiled: CompiledSearch, keywords: Keywords, buffer: FeatureBuffer) -> None:
        self._compiled, self._references, self._buffer = compiled, compiled.model.references, buffer
        self._spotter, self._search = Spotter(keywords, ELASTICITY, len(compiled.model.frames)), compiled.new_search()
        look_backs = SPOTTING.look_back_lengths * np.diff(keywords.edges) + SPOTTING.look_back_frames
        self._look_backs = look_backs.astype(int).tolist()
        self._detected = self._search_until = 0
        """The frames up to which the detector has run, and until which the search is to."""
        self.n_best = self._search.n_best_so_far

    def restart(self, frame: int, rules: Rules) -> None:
        self._compiled.restart(self._search, frame, None)

    def advance(self, start: int, end: int) -> tuple[int, bool]:
        if start > self._detected:
            self._spotter.restart()
            self._detected = start
        return self._search_on(start, end) if start < self._search_until else self._detect(end)

    def partial_result(self) -> PartialResult:
        result = self._search.partial_result()
        return result if self._search.frame < self._search_until else result._replace(current=PAUSE)

    def _detect(self, end: int) -> tuple[int, bool]:
        """At a candidate, search from a little before it, or from where the search stopped if that is later."""
        taken, keyword = self._spotter.seek(self._references, self._buffer.features(self._detected, end))
        self._detected += taken
        search, now = self._search, min(self._detected, end)
        if keyword != NO_CANDIDATE:
            self._search_until = now + SPOTTING.hangover_frames
            search.skip_to(max(search.frame, now - self._look_backs[keyword]))
            while search.frame < now:
                search.advance(self._buffer.features(search.frame, now))
        return now, keyword != NO_CANDIDATE

    def _search_on(self, start: int, end: int) -> tuple[int, bool]:
        search = self._search
        search.skip_to(start)
        news = search.advance(self._buffer.features(start, min(end, self._search_until)))
        self._spotter.follow(self._references, self._buffer.features(self._detected, search.frame))
        self._detected = max(self._detected, search.frame)
        if search.frame == self._search_until and search.partial_result().current in self._compiled.inputs.keywords:
            self._search_until += SPOTTING.hangover_frames
        return search.frame, news
