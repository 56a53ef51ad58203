"""What the decoder needs of a way of finding words.

Each way is a module with `prepare(model, network, config) -> Callable[[], Matcher]`: it does once whatever streams can
share, and returns what makes one stream's matcher. The network is None if the user gave no grammar.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from recognizer.core.acoustics import Acoustics


class Found(NamedTuple):
    """What lies from frame `start` to before `end`: a word, or `NOISE` for a sound that is no word.

    The label one beyond the last word's is a wildcard that the grammar placed.
    """

    label: int
    start: int
    end: int
    confidence: float = 0.0
    template: int = -1
    """A template that the word was like, for the room to learn from."""


class Matcher(Protocol):
    """One stream's search. It sleeps in pauses: `conclude`, then some time later `restart`.

    What it finds, and at which frame, must not depend on how many frames each call to `advance` brings.
    """

    lookahead: int
    """Frames that `advance` is given beyond those that it may take."""

    def restart(self, frame: int, position: Any) -> None:
        """Begin at `frame`, from a position that `conclude` gave, or between phrases if it is None."""

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        """Take feature frames, stopping at once if something is final. Return how many, and what is final."""

    def conclude(self) -> tuple[list[Found], Any]:
        """Decide whatever is open. Return that, and the position in the syntax to go on from."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""

    @property
    def idle(self) -> bool:
        """Whether it takes the input for a pause, so that `conclude` would lose nothing."""
