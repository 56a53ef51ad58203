"""What the decoder needs of a way of finding words.

Each way has a module `matcher`, whose `prepare` does once whatever streams can share, and returns what makes one
stream's matcher. A matcher proposes generously, and leaves belief to the judge.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from recognizer.config import RecognitionConfig
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.search.hypothesis import WordHypothesis
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import TemplateModel


class MatcherInputs(NamedTuple):
    """What is to be listened for."""

    model: TemplateModel
    grammar: GrammarGraph
    config: RecognitionConfig
    keywords: frozenset[int]
    """The labels to spot in running speech, if any."""


class Matcher(Protocol):
    """One stream's search along its tape. It sleeps in pauses: `finalize`, then some time later `restart`.

    What it finds, and at which frame, must not depend on how far each call to `advance` may go.
    """

    lookahead: int
    """Frames that it reads beyond those that it takes."""

    def restart(self, frame: int, position: Any) -> None:
        """Begin at `frame`, from a position that `finalize` gave, or between phrases if it is None."""

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        """Take frames, stopping at once if something is final. Return how many, and what is final."""

    def finalize(self) -> tuple[list[WordHypothesis], Any]:
        """Decide whatever is open. Return that, and the position in the syntax to go on from."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""

    @property
    def idle(self) -> bool:
        """Whether it takes the input for a pause, so that `finalize` would lose nothing."""


MatcherFactory = Callable[[FeatureBuffer], Matcher]
