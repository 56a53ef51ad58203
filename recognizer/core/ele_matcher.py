"""The learning element as a matcher."""

from collections.abc import Callable

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.core.acoustics import Acoustics
from recognizer.core.ele_training import Learnt, codebook_for, load
from recognizer.core.matcher import Found, Matcher
from recognizer.core.model import Model
from recognizer.ele.quantiser import Codebook, Quantiser
from recognizer.ele.search import Report, Search, position_at
from recognizer.ele.trellis import Tuning
from recognizer.ele.wiring import Phrase, wire
from recognizer.frontend.features import DIMENSIONS
from recognizer.frontend.filterbank import frames_in
from recognizer.search.layout import NOISE
from recognizer.syntax.network import Network, Special

_BEST = 3
"""Sequences kept at a node: the winner, and rivals for its confidence."""
_WILDCARD = -0.2
"""The wildcard's cost for an object at the middle sensitivity. Words must beat the prior by this on average."""
_SENSITIVITY_RANGE = 2.0
"""How far that cost moves from the least sensitivity to the most."""
_WORD = 7.0
"""What each word must earn beyond its predict probability, or a breath's few objects would pass for a short one."""
_MARGIN = 10.0
"""A path that is this far behind hardly ever comes back to win."""


def prepare(model: Model, network: Network | None, config: RecognitionConfig) -> Callable[[], Matcher]:
    return prepare_learnt(load(model), model, network, config)


def prepare_learnt(
    learnt: Learnt, model: Model, network: Network | None, config: RecognitionConfig
) -> Callable[[], Matcher]:
    """The same for an element that has not come from the profile's cache."""
    network = network or Network.of_words(model.words)
    labels = {word: label for label, word in enumerate((*model.words, Special.WILDCARD))}
    steps = [
        (arc.source, arc.target, labels.get(arc.label), arc.cost + _WORD * isinstance(arc.label, str))
        for arc in network.arcs
    ]
    syntax, opening = wire(Phrase(network.nodes, steps, tuple(network.ends)), len(model.words))
    wildcard = _WILDCARD + _SENSITIVITY_RANGE * (config.sensitivity - 0.5)
    tuning = Tuning(_BEST, wildcard, _MARGIN, frames_in(config.max_delay))
    return lambda: ElementMatcher(Search(learnt.knowledge, syntax, tuning), position_at(opening), learnt.sounds, model)


class ElementMatcher:
    lookahead = 0

    def __init__(self, search: Search, opening: np.ndarray, sounds: np.ndarray, model: Model) -> None:
        self._search, self._opening, self._sounds, self._templates = search, opening, sounds, model.templates
        self._adapted: tuple[Acoustics, Codebook] | None = None
        self.restart(0, None)

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)
        self._quantiser = Quantiser(DIMENSIONS)

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        if self._adapted is None or self._adapted[0] is not acoustics:
            self._adapted = acoustics, codebook_for(self._sounds, self._templates.voice, acoustics)
        objects = self._quantiser.objects(self._adapted[1], frames)
        taken, reports = self._search.advance(objects)
        self._quantiser.move_past(frames, objects[:taken])
        return taken, [self._found(report) for report in reports]

    def conclude(self) -> tuple[list[Found], np.ndarray | None]:
        reports, position = self._search.conclude()
        return [self._found(report) for report in reports], position if len(position) else None

    def guess(self) -> list[int]:
        return [label for label in self._search.guess() if label != NOISE]

    @property
    def idle(self) -> bool:
        return self._search.idle

    def _found(self, report: Report) -> Found:
        """The room learns from the word's template that is nearest in length."""
        label, start, end, confidence = report
        own = np.flatnonzero(self._templates.labels == label)
        if not len(own):
            return Found(label, start, end, confidence)
        misfits = np.abs(np.diff(self._templates.edges)[own] - (end - start))
        return Found(label, start, end, confidence, int(own[misfits.argmin()]))
