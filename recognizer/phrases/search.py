"""The phrase search: token passing through the grammar, over the segments that have not been decided yet.

A reading takes each segment as one of the words that it may be, or as no word, and groups the words into phrases. It
may break a phrase off and begin another. Readings of the same words are recombined, so the others in the beam are real
rivals.
"""

import math
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.matchers.interface import GrammarState
from recognizer.phrases.automaton import GrammarAutomaton, Prefix
from recognizer.phrases.config import PHRASES
from recognizer.phrases.dialogue import Dialogue, DialogueState
from recognizer.phrases.segments import Segment, is_own_speech, own_speech
from recognizer.syntax.graph import START

Words = tuple[tuple[int, int], ...]
"""For each word of a phrase, the index of its segment and the label that this is read as."""
_COST = operator.attrgetter("cost")
_TIE_BREAK = 1e-4
"""Of two places to cut the same words into phrases, the later is this much cheaper."""


class PhraseHypothesis(NamedTuple):
    """A complete phrase in a reading."""

    words: Words
    rules: frozenset[str]
    """The rules that the words complete: those that count, if any of them do."""
    active: bool

    @property
    def first(self) -> int:
        return self.words[0][0]

    @property
    def last(self) -> int:
        return self.words[-1][0]

    @property
    def labels(self) -> list[int]:
        return [label for _, label in self.words]


class Reading(NamedTuple):
    """One way to read the segments so far: some complete `phrases`, and then perhaps the `words` of an open one."""

    cost: float
    phrases: tuple[PhraseHypothesis, ...]
    dialogue: DialogueState
    """The state that those phrases lead to."""
    prefix: Prefix
    words: Words = ()
    active_rules: frozenset[str] | None = None
    """Those that counted when the open phrase began, or None if all did."""

    @property
    def all_words(self) -> Words:
        """Those of the complete phrases, and then those of the open one."""
        return sum((phrase.words for phrase in self.phrases), ()) + self.words if self.phrases else self.words

    def active(self, rules: frozenset[str]) -> frozenset[str]:
        """Those of `rules` that count for the open phrase."""
        return rules if self.active_rules is None else rules & self.active_rules


class PhraseSearch:
    """The beam of readings of one stream, the cheapest first. Not thread-safe."""

    def __init__(self, automaton: GrammarAutomaton, dialogue: Dialogue, config: RecognitionConfig) -> None:
        self._automaton, self._dialogue, self._config = automaton, dialogue, config
        self.segments: list[Segment] = []
        self.restart([])

    def restart(self, segments: Sequence[Segment]) -> None:
        """Begin between phrases, in the dialogue's present state, and read these segments."""
        self.segments = []
        self.readings = [Reading(0.0, (), self._dialogue.state, self._automaton.start)]
        for segment in segments:
            self.add(segment)

    def add(self, segment: Segment) -> None:
        """Extend every reading by the next segment, recombine them, and prune the beam."""
        if not self.segments:
            self.restart([])  # the dialogue may have been changed from outside
        self.segments.append(segment)
        extended: list[Reading] = []
        limit = math.inf
        for reading in self.readings:
            for new in self._extend(reading, segment, limit):
                extended.append(new)
                limit = min(limit, new.cost + PHRASES.beam)
        best: dict[object, Reading] = {}
        for reading in sorted(extended, key=_COST):
            if reading.cost >= limit or len(best) == PHRASES.max_readings:
                break
            best.setdefault((reading.prefix, reading.dialogue.mode, reading.active_rules, reading.all_words), reading)
        self.readings = list(best.values())

    def finished(self) -> list[Reading]:
        """The readings as they would be if nothing more were said, the cheapest first."""
        return sorted(map(self._close, self.readings), key=_COST)

    def grammar_state(self, time: float) -> GrammarState:
        """Where a word that begins at `time` may stand in the grammar, for the acoustic search."""
        if not self.segments:
            return GrammarState(rules=self._dialogue.active_rules(self._dialogue.state, time))
        best = self.finished()[0]
        costs = {START: best.cost + PHRASES.next_phrase * bool(best.phrases)}
        rules = self._dialogue.active_rules(best.dialogue, time)
        for reading in self.readings:
            if reading.words and reading.prefix.onward and time < self.deadline(reading):
                for node in reading.prefix.nodes:
                    costs[node] = min(reading.cost, costs.get(node, math.inf))
                if rules is not None and reading.active_rules:
                    rules |= reading.active_rules
        least = min(costs.values())
        return GrammarState({node: cost - least for node, cost in costs.items()}, rules)

    def deadline(self, reading: Reading) -> float:
        """The time before which the next word must begin, if it is to continue a reading's open phrase."""
        return self.last_speech(reading.words[-1][0], len(self.segments)) + self._patience(reading)

    def last_speech(self, word: int, stop: int) -> float:
        """When the speaker of the segment `word` last spoke, before the segment `stop`."""
        own = self.segments[word]
        for index in range(stop - 1, word, -1):
            if is_own_speech(self.segments[index].speech, own):
                return self.segments[index].end
        return own.end

    def _patience(self, reading: Reading) -> float:
        prefix, config, rules = reading.prefix, self._config, self._automaton.policy.rules
        usual = config.phrase_pause * (PHRASES.number_patience if prefix.in_number else 1)
        longest = usual
        if rules and prefix.onward:
            longest = max((rule in rules and rules[rule].pause) or usual for rule in prefix.onward)
        return longest if reading.active(prefix.complete) else max(longest, config.abandon_pause)

    def _extend(self, reading: Reading, segment: Segment, limit: float) -> Iterator[Reading]:
        """The segment continues the open phrase, begins a new one, or is no word. Nothing costs `limit` or more."""
        index, cheapest = len(self.segments) - 1, segment.options[0][0]
        if reading.words and (reading.prefix.onward or reading.prefix.in_wildcard):
            for new in self._with_word(reading, reading.cost + self._transition_cost(reading, index), limit):
                limit = min(limit, new.cost + PHRASES.beam)
                yield new
        run_on = self._automaton.policy.fluent and reading.words and reading.active(reading.prefix.complete)
        cohesion = min(0, self._transition_cost(reading, index)) if run_on else 0
        if reading.cost + cohesion + cheapest < limit:
            closed = self._close(reading)
            cost = closed.cost + cohesion + (PHRASES.next_phrase - _TIE_BREAK * index) * bool(closed.phrases)
            rules = self._dialogue.active_rules(closed.dialogue, segment.start)
            yield from self._with_word(Reading(*closed[:-1], rules), cost, limit)
        if reading.cost + segment.skip_cost < limit:
            yield Reading(reading.cost + segment.skip_cost, *reading[1:])

    def _with_word(self, reading: Reading, cost: float, limit: float) -> list[Reading]:
        index, extended = len(self.segments) - 1, []
        for own, label in self.segments[index].options:
            if cost + own >= limit:
                break
            if prefix := self._automaton.after(reading.prefix, label):
                words = (*reading.words, (index, label))
                extended.append(
                    Reading(cost + own, reading.phrases, reading.dialogue, prefix, words, reading.active_rules)
                )
        return extended

    def _transition_cost(self, reading: Reading, index: int) -> float:
        """The cost of what lies between the last word of the open phrase and the segment that is to be its next."""
        last = reading.words[-1][0]
        previous, segment = self.segments[last], self.segments[index]
        pause = segment.start - self.last_speech(last, index)
        if pause > 0 and pause >= self._patience(reading) + 0.5 / FRAME_RATE:
            return math.inf
        cost = 0.0
        for skipped in self.segments[last + 1 : index]:
            cost += PHRASES.filler * own_speech(skipped.speech, previous)
        if pause >= self._config.phrase_pause:
            return cost + PHRASES.long_pause
        fluency = max(0, 1 - (segment.start - previous.end) / PHRASES.touch)
        same_speaker = own_speech(segment.speech, previous) * own_speech(previous.speech, segment)
        return cost - same_speaker * (PHRASES.cohesion + PHRASES.fluent_cohesion * fluency)

    def _close(self, reading: Reading) -> Reading:
        """End the open phrase: as a phrase if it is complete, and otherwise as broken off."""
        cost, phrases, state, prefix, words, _ = reading
        if not words:
            return reading
        if not prefix.complete:
            return Reading(cost + PHRASES.abandon, phrases, state, self._automaton.start)
        active = reading.active(prefix.complete)
        phrase = PhraseHypothesis(words, active or prefix.complete, bool(active))
        if active and self._automaton.policy.rules:
            rule = self._automaton.interpret(phrase.labels, active)[0] if len(active) > 1 else next(iter(active))
            state = self._dialogue.after(state, rule, self.segments[phrase.last].end)
        return Reading(cost + PHRASES.inactive * (not active), (*phrases, phrase), state, self._automaton.start)
