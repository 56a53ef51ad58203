"""The one-pass search over templates, as a matcher."""

import math

import numpy as np

from recognizer.core.acoustics import Acoustics
from recognizer.core.wiring import between_phrases
from recognizer.search.layout import Layout
from recognizer.search.search import Search, Span
from recognizer.search.state import Tuning


class TemplateMatcher:
    lookahead = 0

    def __init__(self, layout: Layout, tuning: Tuning, bank_frames: int) -> None:
        self._search, self._opening, self._tuning = Search(layout, tuning, bank_frames), between_phrases(layout), tuning

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        self._search.restart(frame, self._opening if position is None else position)

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Span]]:
        return self._search.advance(acoustics.bank, frames)

    def conclude(self) -> tuple[list[Span], np.ndarray | None]:
        position = self._search.position() if self.idle else None
        return self._search.conclude(np.zeros_like(self._opening) if self.idle else self._opening), position

    def guess(self) -> list[int]:
        return self._search.guess()

    def confidence(self, span: Span) -> float:
        return 1 / (1 + math.exp(min(50, 15 * (span.excess - self._tuning.wildcard))))

    @property
    def idle(self) -> bool:
        return self._search.idle
