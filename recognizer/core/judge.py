"""Whether the words that the search found were really said."""

import math

from recognizer.core.matcher import Found
from recognizer.knobs import K
from recognizer.search.layout import NOISE
from recognizer.search.search import Span


def allowance(templates, sensitivity: float) -> float:
    """The mean distance above the background at which a word is as likely false as true."""
    return K.lo + K.ca * math.log(min(K.head, len(templates.sounds)) / 550) + 0.3 * (sensitivity - 0.5)


class Judge:
    def __init__(self, allowance: float) -> None:
        self._allowance = allowance
        self._evidence, self._accepting = 0.0, False
        self._frame, self._total = 0, 0.0
        self.held: list[Span] = []
        self.extra = 0.0

    def open(self, frame: int, total: float) -> None:
        self._evidence *= math.exp(-abs(frame - self._frame) / K.memory)
        self._frame, self._total, self._accepting = frame, total, False

    def hear(self, span: Span) -> list[Found]:
        if span.label == NOISE:
            return [*self.close(span.end, self._total + K.wild * (span.end - span.start) + K.entry), Found(NOISE, span.start, span.end)]
        length = span.end - span.start
        self._pass(span.start, span.total - span.excess * length - K.wp)
        self._evidence += self._support(span)
        self._frame, self._total = span.end, span.total
        self.held.append(span)
        if self._evidence >= (0 if self._accepting else K.sure):
            return self._rule(True)
        return self._rule(False) if self._evidence < -K.doubt else []

    def close(self, frame: int, total: float) -> list[Found]:
        self._pass(frame, total)
        return self._rule(self._evidence >= 0) if self.held else []

    def _support(self, span):
        return (self._allowance + self.extra - span.excess) * (span.end - span.start) + K.bonus

    def _pass(self, frame: int, total: float) -> None:
        garbage = max(0.0, total - self._total - K.allow * (frame - self._frame))
        self._evidence = max(self._evidence - K.gw * garbage, -K.debt)
        self._frame, self._total = frame, total

    def _rule(self, accept: bool) -> list[Found]:
        held, self.held, self._accepting = self.held, [], accept
        self._evidence = min(self._evidence, K.credit)
        if not accept:
            return [Found(NOISE, held[0].start, held[-1].end)]
        return [Found(s.label, s.start, s.end, 1 / (1 + math.exp(-min(30, max(-30, self._support(s) + 1)))), s.template) for s in held]
