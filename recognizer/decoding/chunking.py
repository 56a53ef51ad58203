"""Cutting the words of a hypothesis into phrases, halves of phrases and stray words, preferably at its pauses."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.gaps import GAPS, GapMeter
from recognizer.events import Reason
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import Rules
from recognizer.syntax.automaton import GrammarAutomaton, Prefix
from recognizer.syntax.graph import GrammarGraph
from recognizer.syntax.interpretation import Interpretation, interpret

Words = tuple[ScoredWord, ...]


@dataclass(frozen=True)
class ChunkCosts:
    phrase: float = 0.5
    """For each phrase, so that the longest match wins. Going on after a long pause costs half of this."""
    other: float = 2.5
    """For half a phrase, a stray word, or a phrase that does not count at the moment."""
    cut: float = 2.0
    """For a cut at less than the `phrase_pause` setting."""
    fluent_cut: float = 3.0
    """What is added to that where there is no pause at all."""
    wildcard: float = 1.0
    """For giving a word to the grammar's wildcard."""


COSTS = ChunkCosts()


class Context(Protocol):
    """What a decoder asks of the dialogue. Times are seconds of the stream."""

    addressed_from: float
    """If it is finite, a word that ends before this time is mere sound."""

    def active_rules(self, time: float) -> Rules:
        """The rules that count for a phrase which begins at `time`."""

    def is_guarded(self, rule: str) -> bool:
        """Whether a rule must not count inside other talk."""

    def is_addressed(self, rule: str | None, start: float, end: float) -> bool:
        """Whether a phrase is known to be meant for cwr."""


class Syntax:
    """A grammar as all the streams of an engine walk it. Threads may share it."""

    def __init__(self, graph: GrammarGraph, words: Sequence[str]) -> None:
        self.automaton = GrammarAutomaton(graph, words)
        self.interpret = functools.lru_cache(1024)(functools.partial(interpret, self.automaton))


class Chunk(NamedTuple):
    """Words that begin one phrase, or else a stray word."""

    words: Words
    prefix: Prefix | None
    rules: Rules
    """Those that counted when it began."""

    def active(self, rules: frozenset[str]) -> frozenset[str]:
        return rules if self.rules is None else rules & self.rules


class Candidate(NamedTuple):
    """What one decision covers: a phrase, or chunks that are refused together."""

    chunks: tuple[Chunk, ...]
    words: Words
    phrase: Interpretation | None
    """That of its last chunk, if that is complete."""
    refusal: Reason | None
    """Why it cannot be accepted, even if these are the words that were said."""


_Path = tuple[float, tuple[Chunk, ...]]
"""A way to chunk some words, after its cost."""


class Chunker:
    """Chunks the hypotheses of one stream. `pause` is the `phrase_pause` setting in frames."""

    def __init__(
        self, syntax: Syntax, context: Context, buffer: FeatureBuffer, seconds: Callable[[int], float], pause: int
    ) -> None:
        self.buffer = buffer
        self.syntax, self.context, self.seconds, self.pause = syntax, context, seconds, pause
        self._automaton, self._policy = syntax.automaton, syntax.automaton.policy

    def candidates(self, words: Sequence[ScoredWord]) -> list[Candidate]:
        """Chunk some words, and join the chunks that spoil each other."""
        found: list[Candidate] = []
        for new in map(self._candidate, self._chunks(words)):
            if found and new.phrase and new.phrase.rule in self._policy.retractions and not new.refusal:
                if (last := found[-1].phrase) and last.rule not in self._policy.retractions and not self._guarded(last):
                    found[-1] = found[-1]._replace(refusal=found[-1].refusal or "incomplete")
            elif found and (reason := self._spoils(found[-1], new)):
                old = found.pop()
                new = Candidate(old.chunks + new.chunks, old.words + new.words, new.phrase, reason)
            found.append(new)
        return found

    def reach(self, phrase: Interpretation) -> tuple[int, int]:
        """The pauses before and after a phrase, in frames, across which other speech casts doubt on it."""
        if self._guarded(phrase):
            return self.pause, GAPS.touch
        return GAPS.touch * (
            phrase.open_start and phrase.rule not in self._policy.retractions
        ), GAPS.touch * phrase.open_end

    def _guarded(self, phrase: Interpretation) -> bool:
        return self.context.is_guarded(phrase.rule)

    def _spoils(self, first: Candidate, second: Candidate) -> Reason | None:
        if first.phrase and second.phrase:
            return None
        end, start = first.words[-1].end, second.words[0].start
        gap = start - end
        if GAPS.touch <= gap < GAPS.reach and not GapMeter(self.buffer, first.words).trailing_pause(end, start)[1]:
            gap = 0
        if first.phrase:
            return "extra_speech" if gap < self.reach(first.phrase)[1] else None
        if not second.phrase:
            return None if gap >= self.pause else second.refusal if first.refusal == "unknown" else first.refusal
        follows_its_head = second.phrase.is_tail and any(chunk.prefix for chunk in first.chunks)
        return "extra_speech" if follows_its_head or gap < self.reach(second.phrase)[0] else None

    def _candidate(self, chunk: Chunk) -> Candidate:
        if not (chunk.prefix and chunk.prefix.complete):
            return Candidate((chunk,), chunk.words, None, "incomplete" if chunk.prefix else "unknown")
        active = chunk.active(chunk.prefix.complete)
        phrase = self.syntax.interpret(tuple([word.label for word in chunk.words]), active or chunk.prefix.complete)
        return Candidate((chunk,), chunk.words, phrase, None if active else "inactive")

    def _chunks(self, words: Sequence[ScoredWord]) -> tuple[Chunk, ...]:
        """The cheapest chunking, by dynamic programming over the states of the automaton."""
        if not words:
            return ()
        prefix = self._automaton.follow([word.label for word in words])
        if prefix and all(after.start - before.end < self.pause for before, after in itertools.pairwise(words)):
            return (Chunk(tuple(words), prefix, self.context.active_rules(self.seconds(words[0].start))),)
        paths: list[_Path] = [(0.0, ())]
        for place, word in enumerate(words):
            gap = word.start - words[place - 1].end if place else self.pause
            cost, done = min(((cost + self._ending(path, gap), path) for cost, path in paths), key=lambda one: one[0])
            empty = Chunk((), self._automaton.start, self.context.active_rules(self.seconds(word.start)))
            going_on = [(cost + (gap >= self.pause) * COSTS.phrase / 2, path) for cost, path in paths if path]
            best: dict[Prefix | None, _Path] = {
                None: (cost + COSTS.phrase, (*done, empty._replace(words=(word,), prefix=None)))
            }
            for before, (*earlier, chunk) in [
                (cost - 1e-4 * place, (*done, empty)),
                *going_on,
            ]:  # a late cut wins a tie
                for more, longer in self._extended(chunk, word):
                    if longer.prefix not in best or before + more < best[longer.prefix][0]:
                        best[longer.prefix] = before + more, (*earlier, longer)
            paths = list(best.values())
        return min(paths, key=lambda one: one[0] + self._ending(one[1], self.pause))[1]

    def _extended(self, chunk: Chunk, word: ScoredWord) -> Iterator[tuple[float, Chunk]]:
        for cost, label in ((0, word.label), (COSTS.wildcard, self._automaton.wildcard)):
            if chunk.prefix and (prefix := self._automaton.after(chunk.prefix, label)):
                own = ScoredWord(label, word.start, word.end) if cost else word
                yield cost, Chunk((*chunk.words, own), prefix, chunk.rules)

    def _ending(self, path: tuple[Chunk, ...], gap: int) -> float:
        """The cost of ending the last chunk before a gap of so many frames."""
        if not path:
            return 0
        counts = bool((prefix := path[-1].prefix) and path[-1].active(prefix.complete))
        cost = COSTS.phrase if counts else COSTS.other
        if gap >= self.pause or (counts and self._policy.fluent):
            return cost
        return cost + COSTS.cut + COSTS.fluent_cut * max(0, 1 - gap / GAPS.touch)
