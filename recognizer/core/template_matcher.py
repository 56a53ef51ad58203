"""The one-pass search over templates, with a judge, as a matcher."""

from collections.abc import Callable

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.calibration import Standard
from recognizer.core.judge import WILDCARD, Judge
from recognizer.core.matcher import Found, Matcher
from recognizer.core.model import Model
from recognizer.core.shortlist import Shortlist, clusters_of, limits_for, wanted, widening
from recognizer.core.wiring import between_phrases, wire
from recognizer.frontend.filterbank import frames_in
from recognizer.search.layout import Layout
from recognizer.search.rapid import LOOKAHEAD
from recognizer.search.search import Search
from recognizer.search.state import Tuning
from recognizer.syntax.network import Network

TUNING = Tuning(wildcard=WILDCARD, pause_limit=0.8, hold=2, max_pause=25)


def prepare(model: Model, network: Network | None, config: RecognitionConfig) -> Callable[[], Matcher]:
    layout = wire(network or Network.of_words(model.words), model.words, model.templates)
    tuning = TUNING._replace(beam=config.beam * widening(layout), max_delay=frames_in(config.max_delay))
    bank_frames = FIRST_TEMPLATE_FRAME + len(model.templates.sounds)
    standard = Standard.of(model, config.sensitivity)
    clusters, limits = clusters_of(model) if wanted(layout, config) else None, limits_for(layout)

    def new_matcher() -> Matcher:
        shortlist = Shortlist(clusters, layout, limits) if clusters else None
        return TemplateMatcher(layout, tuning, bank_frames, Judge(standard), shortlist)

    return new_matcher


class TemplateMatcher:
    def __init__(
        self, layout: Layout, tuning: Tuning, bank_frames: int, judge: Judge, shortlist: Shortlist | None
    ) -> None:
        self._shortlist, self.lookahead = shortlist, LOOKAHEAD if shortlist else 0
        self._search, self._judge = Search(layout, tuning, bank_frames), judge
        self._opening, self._max_delay = between_phrases(layout), tuning.max_delay

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)
        self._judge.open(frame, self._search.total)

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        search, judge = self._search, self._judge
        judge.masking = acoustics.masking
        patience = max(1, judge.held[0].end + self._max_delay - search.frame) if judge.held else len(frames) + 1
        rapid = self._shortlist.under(acoustics) if self._shortlist else None
        taken, spans = search.advance(acoustics.bank, frames[: patience + self.lookahead], rapid)
        found = [verdict for span in spans for verdict in judge.hear(span)]
        if taken == patience:
            found += judge.close(search.frame, search.total)
        return taken, found

    def conclude(self) -> tuple[list[Found], np.ndarray | None]:
        search, judge = self._search, self._judge
        position, ends = (search.position(), np.zeros_like(self._opening)) if search.idle else (None, self._opening)
        found = [verdict for span in search.conclude(ends) for verdict in judge.hear(span)]
        return found + judge.close(search.frame, search.total), position

    def guess(self) -> list[int]:
        return [span.label for span in self._judge.held] + self._search.guess()

    @property
    def idle(self) -> bool:
        return self._search.idle
