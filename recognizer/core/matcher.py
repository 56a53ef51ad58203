"""What the decoder needs of a way of finding words."""

from typing import Protocol

import numpy as np

from recognizer.core.acoustics import Acoustics
from recognizer.search.search import Span


class Matcher(Protocol):
    """One stream's search. It sleeps in pauses: `conclude`, then some time later `restart`."""

    lookahead: int
    """Frames that `advance` needs beyond those that it takes."""

    def restart(self, frame: int, position: np.ndarray | None) -> None:
        """Begin at `frame`, from an earlier `position` in the syntax, or else between phrases."""

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Span]]:
        """Take feature frames until something is final. Return how many were taken, and what is final."""

    def conclude(self) -> tuple[list[Span], np.ndarray | None]:
        """Decide whatever is open. Return that, and the position to go on from."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""

    def confidence(self, span: Span) -> float:
        """How likely a word is to be right."""

    @property
    def idle(self) -> bool:
        """Whether it takes the input for a pause, and has no word to decide."""
