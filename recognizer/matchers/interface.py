"""What the decoder needs of a matcher, which is a way of finding words in a stream of features.

Each matcher has a module `matcher`. Its `prepare` does once whatever streams can share, and returns a
`MatcherFactory`. A matcher proposes words generously, and leaves it to the verifier to believe them.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from recognizer.config import RecognitionConfig
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.search.hypothesis import WordHypothesis
from recognizer.syntax.graph import START, GrammarGraph
from recognizer.templating.model import TemplateModel


class MatcherInputs(NamedTuple):
    """What is to be listened for."""

    model: TemplateModel
    grammar: GrammarGraph
    config: RecognitionConfig
    keywords: frozenset[int]
    """The labels to spot in running speech, if any."""


class GrammarState(NamedTuple):
    """Where in the grammar the speaker may be when a pause ends. The default is between phrases."""

    nodes: Mapping[int, float] = {START: 0.0}
    """The nodes that the next word may leave from, each with a cost in nats. The least cost is zero."""
    rules: frozenset[str] | None = None
    """The rules that count at the moment, or None if all do."""


class Matcher(Protocol):
    """One stream's search along its feature buffer. In pauses it is idle: `finalize` is called, and later `restart`.

    What it finds, and at which frame, must not depend on how far each call to `advance` may go.
    """

    lookahead: int
    """How many frames it reads beyond those that it consumes."""

    def restart(self, frame: int, state: GrammarState) -> None:
        """Drop all paths, and begin at `frame`."""

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        """Consume frames, stopping at once if a hypothesis becomes final. Return how many, and what is final."""

    def finalize(self) -> list[WordHypothesis]:
        """Trace back the best path, and return its hypotheses that were not final yet."""

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""

    @property
    def idle(self) -> bool:
        """Whether it takes the input for a pause, so that `finalize` would lose nothing."""


MatcherFactory = Callable[[FeatureBuffer], Matcher]
"""Makes the matcher of one stream."""
