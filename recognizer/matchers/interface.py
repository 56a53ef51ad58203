"""What the decoder needs of a matcher, which is a way of finding words in a stream of features.

Each matcher has a module `matcher`. Its `prepare` does once whatever streams can share, and returns a
`MatcherFactory`. A matcher proposes words generously, and leaves it to the posterior to believe them.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from recognizer.config import RecognitionConfig
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.search.hypothesis import Hypothesis, PartialResult
from recognizer.syntax.graph import GrammarGraph, Special
from recognizer.templating.model import TemplateModel

Rules = frozenset[str] | None
"""The rules that count at the moment, or None if all do."""


class MatcherInputs(NamedTuple):
    """What is to be listened for."""

    model: TemplateModel
    grammar: GrammarGraph
    config: RecognitionConfig
    keywords: frozenset[int] = frozenset()
    """The labels to spot in running speech, if any."""

    @classmethod
    def of(
        cls, model: TemplateModel, grammar: GrammarGraph | None, config: RecognitionConfig, keywords: frozenset[int]
    ) -> "MatcherInputs":
        """Without a grammar each word is a phrase, and so is the wildcard if words are spotted."""
        grammar = grammar or GrammarGraph.of_words([*model.words, *[Special.WILDCARD] * bool(keywords)])
        return cls(model, grammar, config, keywords)


class Matcher(Protocol):
    """One stream's search along its feature buffer.

    What it finds, and at which frame, must not depend on how far each call to `advance` may go.
    """

    lookahead: int
    """How many frames it reads beyond those that it consumes."""

    def restart(self, frame: int, rules: Rules) -> None:
        """Drop all paths, and begin between phrases at `frame`, which it may have consumed before."""

    def advance(self, start: int, end: int) -> tuple[int, bool]:
        """Consume frames, stopping at once if the best path has news. Return the next frame, and whether it has.

        Any frames between the last that it consumed and `start` are silent.
        """

    def partial_result(self) -> PartialResult:
        """Trace back the best path."""

    def n_best(self, horizon: int) -> list[Hypothesis]:
        """The best paths with different words. An unfinished word counts if it began before the frame `horizon`."""


MatcherFactory = Callable[[FeatureBuffer], Matcher]
"""Makes the matcher of one stream."""
