"""The one-pass search over templates, as a matcher."""

from collections.abc import Callable, Iterable

import numpy as np

from recognizer.frontend.filterbank import frames_in
from recognizer.frontend.tape import Tape
from recognizer.kernels.distances import Bank
from recognizer.matchers.interface import Found, Matcher, Task
from recognizer.matchers.one_pass.search import Search, Span
from recognizer.matchers.one_pass.state import Tuning
from recognizer.matchers.one_pass.wiring import between_phrases, wire
from recognizer.matchers.rapid.listing import LOOKAHEAD, RapidMatch
from recognizer.matchers.rapid.matcher import clusters_of, limits_for, wanted, widening

TUNING = Tuning(wildcard=0.55, pause_limit=0.8, hold=2, max_pause=25)


def prepare(task: Task) -> Callable[[Tape], Matcher]:
    model, network, config, _ = task
    layout = wire(network, model.words, model.templates)
    tuning = TUNING._replace(beam=config.beam * widening(layout), max_delay=frames_in(config.max_delay))
    clusters, limits = clusters_of(model) if wanted(layout, config) else None, limits_for(layout)

    def new_matcher(tape: Tape) -> Matcher:
        rapid = RapidMatch.of(*clusters, limits, layout) if clusters else None
        return TemplateMatcher(tape, Search(layout, tuning, len(model.frames)), model.bank, rapid)

    return new_matcher


def found_in(spans: Iterable[Span]) -> list[Found]:
    return [Found(span.label, span.start, span.end, span.template) for span in spans]


class TemplateMatcher:
    def __init__(self, tape: Tape, search: Search, bank: Bank, rapid: RapidMatch | None) -> None:
        self._tape, self._search, self._bank, self._rapid = tape, search, bank, rapid
        self._opening, self.lookahead = between_phrases(search.layout), LOOKAHEAD if rapid else 0

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)

    def advance(self, start: int, end: int) -> tuple[int, list[Found]]:
        taken, spans = self._search.advance(self._bank, self._tape.features(start, end + self.lookahead), self._rapid)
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
