"""What the decoder needs of a way of finding words.

Each way has a module `matcher`, whose `prepare` does once whatever streams can share, and returns what makes one
stream's matcher. A matcher proposes generously, and leaves belief to the judge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from recognizer.config import RecognitionConfig
from recognizer.frontend.tape import Tape
from recognizer.syntax.network import Network
from recognizer.training.model import Model


class Task(NamedTuple):
    """What is to be listened for."""

    model: Model
    network: Network
    config: RecognitionConfig
    keywords: frozenset[int]
    """The labels to spot in running speech, if any."""


class Found(NamedTuple):
    """What lies from frame `start` to before `end`: a word, or `NOISE` for a sound that is no word.

    The label one beyond the last word's is a wildcard that the grammar placed.
    """

    label: int
    start: int
    end: int
    template: int = -1
    """A word's nearest template."""
    confidence: float = 0.0
    """The judge gives it, and the rest."""
    nearest: int = -1
    """For `NOISE`, the word that was not believed."""
    voice: int = 0
    """Whose it is, where several profiles listen."""
    others: tuple[tuple[int, float], ...] = ()
    """The labels of the runners-up, each with its confidence."""


class Matcher(Protocol):
    """One stream's search along its tape. It sleeps in pauses: `conclude`, then some time later `restart`.

    What it finds, and at which frame, must not depend on how far each call to `advance` may go.
    """

    lookahead: int
    """Frames that it reads beyond those that it takes."""

    def restart(self, frame: int, position: Any) -> None:
        """Begin at `frame`, from a position that `conclude` gave, or between phrases if it is None."""

    def advance(self, start: int, end: int) -> tuple[int, list[Found]]:
        """Take frames, stopping at once if something is final. Return how many, and what is final."""

    def conclude(self) -> tuple[list[Found], Any]:
        """Decide whatever is open. Return that, and the position in the syntax to go on from."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""

    @property
    def idle(self) -> bool:
        """Whether it takes the input for a pause, so that `conclude` would lose nothing."""


NewMatcher = Callable[[Tape], Matcher]
