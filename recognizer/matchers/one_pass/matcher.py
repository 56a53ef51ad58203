"""The one-pass search over templates, as a matcher."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.tape import Tape
from recognizer.kernels.distances import Bank
from recognizer.matchers.interface import Found, NewMatcher, Task
from recognizer.matchers.one_pass.layout import Layout
from recognizer.matchers.one_pass.search import Search, Span
from recognizer.matchers.one_pass.state import Tuning
from recognizer.matchers.one_pass.wiring import between_phrases, wire
from recognizer.training.model import Model

TUNING = Tuning(wildcard=0.6, pause_limit=0.8, hold=2, max_pause=25, dropout=0.5)


class Plan(NamedTuple):
    """What the streams share."""

    model: Model
    layout: Layout
    tuning: Tuning

    @classmethod
    def of(cls, task: Task) -> "Plan":
        model, network, config, _ = task
        layout = wire(network, model.words, model.templates)
        return cls(
            model, layout, TUNING._replace(beam=config.beam * widening(layout), max_delay=frames_in(config.max_delay))
        )


def prepare(plan: Plan) -> NewMatcher:
    model, layout, tuning = plan
    return lambda tape: TemplateMatcher(tape, Search(layout, tuning, len(model.frames)), model.bank)


def widening(layout: Layout) -> float:
    """A factor for the beam: among hundreds of words, some wrong one always makes a very good start."""
    return max(1, layout.most_rivals / 100) ** 0.17


def found_in(spans: Iterable[Span]) -> list[Found]:
    return [Found(span.label, span.start, span.end, span.template) for span in spans]


class TemplateMatcher:
    def __init__(self, tape: Tape, search: Search, bank: Bank) -> None:
        self._tape, self._search, self._bank = tape, search, bank
        self._opening, self.lookahead = between_phrases(search.layout), search.lookahead

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)

    def advance(self, start: int, end: int) -> tuple[int, list[Found]]:
        taken, spans = self._search.advance(self._bank, self._tape.features(start, end + self.lookahead))
        return taken, found_in(spans)

    def conclude(self) -> tuple[list[Found], np.ndarray | None]:
        search = self._search
        position, ends = (search.position(), np.zeros_like(self._opening)) if search.idle else (None, self._opening)
        return found_in(search.conclude(ends)), position

    def guess(self) -> list[int]:
        return self._search.guess()

    @property
    def idle(self) -> bool:
        return self._search.idle
