"""Whether the words that the search found were really said.

The wildcard is set to lose to any word that might be real. What gets past it is weighed here, an utterance at a time.
A word that fits better than its allowance adds to the evidence; a worse one takes from it, as does any sound that no
word explains. So a doubtful word is believed among good ones and not alone, and a good one is doubted amid chatter.
"""

import math

from recognizer.core.calibration import Standard
from recognizer.core.matcher import Found
from recognizer.core.wiring import WILDCARD_COST, WORD_COST
from recognizer.search.layout import NOISE
from recognizer.search.search import Span

WILDCARD = 0.55
"""The wildcard's distance above the background."""

_DOUBT = 1.0
"""What an utterance must earn before it is believed. Chance finds a short word more easily than a long one."""
_SURE, _HOPELESS = 1.5, -4.0
"""Evidence at which words are ruled on at once. In between they wait for the next word or the pause."""
_MOST_CREDIT, _MOST_DEBT = 10.0, 3.6
_MEMORY = 40
"""Frames of pause over which evidence fades to 1/e."""
_PAUSE_ALLOWANCE, _CHATTER_WEIGHT = 0.18, 0.65


class Judge:
    """One stream's evidence. Totals are the search's path scores."""

    def __init__(self, standard: Standard) -> None:
        self._standard = standard
        self._evidence, self._believing = -_DOUBT, False
        self._frame, self._total = 0, 0.0
        """Up to where the evidence has been weighed."""
        self.held: list[Span] = []
        """Words that wait for a ruling."""
        self.masking = 0.0

    def open(self, frame: int, total: float) -> None:
        """An utterance begins."""
        self._evidence = (self._evidence + _DOUBT) * math.exp(-abs(frame - self._frame) / _MEMORY) - _DOUBT
        self._frame, self._total, self._believing = frame, total, False

    def hear(self, span: Span) -> list[Found]:
        """Weigh a final word or noise, and return whatever can now be ruled on."""
        length = span.end - span.start
        if span.label == NOISE:
            total = self._total + WILDCARD * length + WILDCARD_COST
            return [*self.close(span.end, total), Found(NOISE, span.start, span.end)]
        self._weigh_gap(span.start, span.total - span.excess * length - WORD_COST)
        self._evidence += self._standard.support(span, self.masking)
        self._frame, self._total = span.end, span.total
        self.held.append(span)
        if self._evidence >= (0 if self._believing else _SURE):
            return self._rule(believe=True)
        return self._rule(believe=False) if self._evidence < _HOPELESS else []

    def close(self, frame: int, total: float) -> list[Found]:
        """Rule on the held words, on the evidence up to `frame`."""
        self._weigh_gap(frame, total)
        return self._rule(believe=self._evidence >= 0) if self.held else []

    def _weigh_gap(self, frame: int, total: float) -> None:
        chatter = max(0.0, total - self._total - _PAUSE_ALLOWANCE * (frame - self._frame))
        self._evidence = max(self._evidence - _CHATTER_WEIGHT * chatter, -_MOST_DEBT)
        self._frame, self._total = frame, total

    def _rule(self, believe: bool) -> list[Found]:
        held, self.held, self._believing = self.held, [], believe
        self._evidence = min(self._evidence, _MOST_CREDIT)
        if not believe:
            return [Found(NOISE, held[0].start, held[-1].end)]
        return [self._standard.word(span, self.masking) for span in held]
