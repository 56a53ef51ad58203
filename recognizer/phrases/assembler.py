"""The events of a stream under a grammar."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decoder, WordResult
from recognizer.events import Event
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.confidence import PhraseScorer
from recognizer.phrases.config import PHRASES
from recognizer.phrases.decision import Candidate, PhraseDecider
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.endpointing import NOW, Endpointer
from recognizer.phrases.rejections import Rejections
from recognizer.phrases.reporting import EventFactory
from recognizer.phrases.retractions import Retractions
from recognizer.phrases.search import PhraseSearch, Reading
from recognizer.phrases.segment_builder import SegmentBuilder
from recognizer.phrases.segments import Segment


class PhraseResources(NamedTuple):
    """What the phrase assemblers of all the streams of an engine share."""

    automaton: GrammarAutomaton
    config: RecognitionConfig
    scorer: PhraseScorer
    ignores_sounds: bool = False
    """Whether a profile has sounds to ignore. The search takes those for pauses, so they look like lost words."""


class PhraseAssembler:
    """The `Assembler` of a stream that has a grammar. It steers the decoder's search and sets its deadlines.

    A word that the verifier accepted is reported at once. A doubtful one is reported only with an accepted phrase,
    and the words after it wait so as to stay in order.
    """

    def __init__(self, resources: PhraseResources, decoder: Decoder, dialogue: Dialogue, events: EventFactory) -> None:
        self._automaton, config, scorer, self._ignores_sounds = resources
        self._decoder, self._dialogue, self._events = decoder, dialogue, events
        self._builder = SegmentBuilder(decoder, self._automaton.wildcard)
        self._search = PhraseSearch(self._automaton, dialogue, config)
        self._endpointer = Endpointer(self._search, decoder, config.phrase_pause)
        self._decider = PhraseDecider(self._automaton, dialogue, config, scorer, decoder.thresholds)
        self._rejections = Rejections(events)
        self._retractions = Retractions(self._automaton)
        self._reported = 0
        """How many of the search's segments have had their word event, or will never have one."""
        decoder.grammar_state = self._search.grammar_state

    @property
    def between_phrases(self) -> bool:
        return not self._search.segments

    def accept(self, results: Sequence[WordResult]) -> list[Event]:
        events: list[Event] = []
        for result in results:
            if segment := self._builder.build(result, self._prior(self._search.segments, result)):
                self._search.add(segment)
            if len(self._search.segments) >= PHRASES.max_segments:
                events += self.finish()
        return events + self._settle(may_wait=True) if self._search.segments else events

    def finish(self) -> list[Event]:
        return self._settle(may_wait=False)

    def guess(self) -> list[int]:
        words = self._search.readings[0].all_words
        return [label for index, label in words if index >= self._reported and label != self._automaton.wildcard]

    def _prior(self, undecided: Sequence[Segment], result: WordResult) -> float:
        """What is added to the log odds of a result, which is among the `undecided` segments or follows them."""
        start = undecided[0].start if undecided else result.start
        return PHRASES.addressed_prior * self._dialogue.is_addressed(start, result.end)

    def _settle(self, may_wait: bool) -> list[Event]:
        """Decide on as many segments as can be decided, from the oldest on, and set the deadline for the rest."""
        search, wait = self._search, NOW
        events: list[Event] = []
        while search.segments and not (may_wait and (wait := self._endpointer.for_leader()) > NOW):
            finished = search.finished()
            candidate = self._decider.candidate(search.segments, finished)
            if may_wait and (wait := self._wait_for_decision(finished[0], candidate)) > NOW:
                events += self._give_up_long_noise()
                break
            if candidate is None:
                events += self._give_up(len(search.segments))
            elif retraction := self._retractions.start_of_next(candidate, search.segments):
                events += self._give_up(retraction)
            elif talk := self._builder.speech_under_way(candidate.words[-1]):
                search.add(talk)
            else:
                events += self._decide(candidate, finished)
        self._decoder.deadline = wait if wait > NOW else math.inf
        soon = NOW < wait <= self._decoder.time + PHRASES.reach
        if not (soon and search.segments and self._rejections.is_continued_by(search.segments[0])):
            events += self._rejections.flush(self._decoder.emitted)
        return events + self._word_events(self._first_doubtful())

    def _wait_for_decision(self, best: Reading, candidate: Candidate | None) -> float:
        wait = self._endpointer.for_decision(best, candidate)
        if candidate and self._retractions.rules:
            begun = self._retractions.under_way(candidate, self._search.segments, self._search.readings)
            return max(wait, self._endpointer.for_readings(begun))
        return wait

    def _decide(self, candidate: Candidate, finished: Sequence[Reading]) -> list[Event]:
        segments, first, stop = self._search.segments, candidate.phrase.first, candidate.phrase.last + 1
        if taken_back := self._retractions.taken_back_by(candidate, segments[:first]):
            candidate = candidate._replace(open_ends=candidate.open_ends._replace(start=False))
        uncovered = -math.inf
        if not self._ignores_sounds:
            uncovered = self._builder.uncovered_level(segments[first:stop], segments[stop:], candidate.open_ends)
        confidence, refusal = self._decider.decide(candidate, segments, self._rejections.recent, finished, uncovered)
        phrase = self._events.phrase(candidate, confidence, self._decoder.emitted, self._automaton)
        if not (refusal or self._dialogue.allows_speaker(phrase)):
            refusal = "other_voice"
        events = self._word_events(first)
        self._rejections.add(segments[:first])
        if refusal:
            events += self._word_events(stop)
            self._rejections.add(segments[first:stop], candidate.words, refusal)
            self._retractions.note_unused(segments[:stop])
            self._dialogue.pass_over()
        else:
            self._retractions.clear()
            phrase = replace(phrase, cancels=self._events.text(taken_back)) if taken_back else phrase
            events += self._rejections.before_phrase(phrase.start, phrase.end, phrase.emitted)
            kept = {index for index, label in candidate.phrase.words if label != self._automaton.wildcard}
            events += self._word_events(stop, kept, confidence)
            events += self._dialogue.accept(phrase)
        self._drop(stop)
        return events

    def _give_up_long_noise(self) -> list[Event]:
        """In endless talk or music some reading is always open, so report the sound that lies before all of them."""
        segments, readings = self._search.segments, self._search.readings
        unused = min((index for reading in readings for index, _ in reading.all_words[:1]), default=len(segments))
        if unused and segments[unused - 1].end - segments[0].start > PHRASES.longest_rejection:
            return self._give_up(unused)
        return []

    def _give_up(self, count: int) -> list[Event]:
        """Let go of the first segments, as part of no phrase."""
        events = self._word_events(count)
        self._rejections.add(self._search.segments[:count])
        self._retractions.note_unused(self._search.segments[:count])
        if any(segment.speech.seconds >= PHRASES.shortest_speech for segment in self._search.segments[:count]):
            self._dialogue.pass_over()
        self._drop(count)
        return events

    def _drop(self, count: int) -> None:
        """Read the later segments again. What was just decided may have changed whether they are addressed to cwr."""
        self._reported -= count
        later = self._search.segments[count:]
        self._search.restart([self._builder.with_prior(one, self._prior(later, one.result)) for one in later])

    def _first_doubtful(self) -> int:
        """The first segment that the verifier rejected, and that some reading still takes for the word."""
        segments = self._search.segments
        doubtful = {(n, segments[n].label) for n in range(self._reported, len(segments)) if not segments[n].verified}
        if not doubtful:
            return len(segments)
        kept = (word for reading in self._search.readings for word in doubtful.intersection(reading.all_words))
        return min((index for index, label in kept if label != self._automaton.wildcard), default=len(segments))

    def _word_events(self, stop: int, kept: Container[int] = (), confidence: float = 0.0) -> list[Event]:
        """Those of the segments before `stop`. The `kept` ones are words of a phrase that has this `confidence`."""
        events: list[Event] = []
        for index in range(self._reported, stop):
            segment = self._search.segments[index]
            result = segment.result
            if index in kept and not segment.verified:
                result = result._replace(label=segment.label, confidence=max(result.confidence, confidence))
            if index in kept or segment.verified:
                events.append(self._events.word([result], self._decoder.emitted))
        self._reported = max(self._reported, stop)
        return events
