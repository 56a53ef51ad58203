"""Accepting or refusing one complete phrase, from all its evidence."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.events import Reason
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.boundaries import OpenEnds, has_open_length, open_ends
from recognizer.phrases.confidence import PhraseFeatures, PhraseScorer, phrase_features
from recognizer.phrases.config import PHRASES
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.search import PhraseHypothesis, Reading
from recognizer.phrases.segments import Segment, distance, is_own_speech, touch
from recognizer.syntax.policy import CONFIRM
from recognizer.syntax.tags import Meaning
from recognizer.verification.confidence import sigmoid

_USUAL = sigmoid(math.log(PHRASES.wrong_over_refused))
"""The least confidence at the default sensitivity."""
_WILDCARD_CONFIDENCE = 0.5
"""That of a phrase which has no word, and so can be neither doubted nor checked."""


class Candidate(NamedTuple):
    """The first phrase of a finished reading, interpreted."""

    reading: Reading
    phrase: PhraseHypothesis
    words: list[Segment]
    rule: str
    meaning: Meaning
    open_ends: OpenEnds
    guarded: bool
    """Whether it must not count inside other talk."""


class Decision(NamedTuple):
    confidence: float
    """The probability that all of the phrase is right. It is zero if that was not needed to refuse it."""
    refusal: Reason | None


class PhraseDecider:
    """Decides on the phrases of one stream, in the present state of its dialogue.

    `thresholds` are those of the verifier, for each speaker.
    """

    def __init__(
        self,
        automaton: GrammarAutomaton,
        dialogue: Dialogue,
        config: RecognitionConfig,
        scorer: PhraseScorer,
        thresholds: Sequence[float],
    ) -> None:
        self._automaton, self._dialogue, self._config, self._scorer = automaton, dialogue, config, scorer
        self._least_logits = [threshold + math.log(PHRASES.wrong_over_refused) for threshold in thresholds]

    def candidate(self, segments: Sequence[Segment], finished: Sequence[Reading]) -> Candidate | None:
        """The phrase to decide on next. It may come of a worse reading, if the best only doubts its words."""
        verified = {index for index, segment in enumerate(segments) if segment.verified}
        for reading in finished:
            if reading.phrases and (reading is finished[0] or verified <= _segments_of(reading.phrases)):
                phrase = reading.phrases[0]
                rule, meaning = self._automaton.interpret(phrase.labels, phrase.rules)
                guarded = self._dialogue.is_guarded(rule)
                ends = OpenEnds(True, True) if guarded else open_ends(self._automaton, phrase.labels, meaning)
                words = [segments[index] for index, _ in phrase.words]
                return Candidate(reading, phrase, words, rule, meaning, ends, guarded)
        return None

    def decide(
        self,
        candidate: Candidate,
        segments: Sequence[Segment],
        earlier: Sequence[Segment],
        finished: Sequence[Reading],
        uncovered_level: float,
    ) -> Decision:
        """Accept a candidate from among the `finished` readings of the `segments`, or say why not.

        `earlier` are the latest segments before those, if they were part of no accepted phrase. `uncovered_level` is
        the log power of the loudest speech around the candidate's words that no segment covers.
        """
        phrase, words = candidate.phrase, candidate.words
        explained = _segments_of([phrase, *(one for one in candidate.reading.phrases if _is_verified(one, segments))])
        others = [*earlier, *(segment for index, segment in enumerate(segments) if index not in explained)]
        if any(
            label not in (word.label, self._automaton.wildcard)
            for word, label in zip(words, phrase.labels, strict=True)
        ):
            return Decision(0, "uncertain")
        active = self._dialogue.active_rules(self._dialogue.state, words[0].start)
        if not phrase.active or not (active is None or candidate.rule in active):  # the mode or focus may have changed
            asleep = words[0].start > self._dialogue.state.awake_until and candidate.rule != CONFIRM
            return Decision(0, "asleep" if asleep else "inactive")
        spoken = [word for word, label in zip(words, phrase.labels, strict=True) if label != self._automaton.wildcard]
        if not spoken:
            return Decision(_WILDCARD_CONFIDENCE, None)
        if any(self._casts_doubt(other, candidate) for other in others) or self._follows_its_head(
            candidate, segments, earlier
        ):
            return Decision(0, "extra_speech")
        open_length = has_open_length(self._automaton, phrase.labels)
        features = phrase_features(spoken, self._margin(candidate, finished), uncovered_level, open_length)
        confidence, least = self._scorer(spoken, features), self._least_confidence(candidate, features)
        return Decision(confidence, None if confidence >= least else "uncertain")

    def _least_confidence(self, candidate: Candidate, features: PhraseFeatures) -> float:
        """Being addressed shows that a command was said. It excuses doubtful words, but no rival and no lost word.

        It does not show that a command is confirmed, since the answer may as well be a "no" that was never enrolled.
        A low sensitivity asks for a share of the confidence that the phrase could have at best, or none might reach it.
        """
        policy = self._automaton.policy.rules.get(candidate.rule)
        if policy and policy.confidence is not None:
            return policy.confidence
        least_logit = max(self._least_logits[word.result.speaker] for word in candidate.words)
        if candidate.rule != CONFIRM and self._dialogue.is_addressed(candidate.words[0].start, candidate.words[0].end):
            whole_and_unrivalled = self._scorer((), features._replace(words=[]))
            if whole_and_unrivalled >= _USUAL:
                least_logit -= PHRASES.addressed_prior
        least = sigmoid(least_logit)
        return least if least <= _USUAL else max(_USUAL, least * self._scorer((), features.at_best()))

    def _margin(self, candidate: Candidate, finished: Sequence[Reading]) -> float:
        """How much more the best reading costs that has a phrase of another meaning where the candidate stands."""
        own = candidate.phrase
        words = {word for phrase in candidate.reading.phrases for word in phrase.words}
        semantics = _semantics(own, candidate.meaning)
        for reading in finished:
            rivals = [phrase for phrase in reading.phrases if phrase.first <= own.last and phrase.last >= own.first]
            if not rivals or set(own.words) <= {word for phrase in rivals for word in phrase.words} <= words:
                continue
            rival = rivals[0]
            if rivals[1:] or _semantics(rival, self._automaton.interpret(rival.labels, rival.rules)[1]) != semantics:
                return reading.cost - candidate.reading.cost
        return math.inf

    def _casts_doubt(self, other: Segment, candidate: Candidate) -> bool:
        """Whether a segment that no phrase explains is the user's own speech, at a place where that matters."""
        words, ends = candidate.words, candidate.open_ends
        nearest = min(words, key=lambda word: distance(word, other))
        if not is_own_speech(other.speech, max(words, key=lambda word: word.speech.level)):
            return False
        if other.start < words[0].start:
            near = candidate.guarded and distance(other, nearest) < self._config.phrase_pause
            return near or (ends.start and touch(other, nearest))
        if other.start > words[-1].start:  # what was heard beginning while the phrase waited counts as touching it
            return ends.end and touch(other, nearest, PHRASES.onset)
        return any(touch(other, word) for word in words)

    def _follows_its_head(self, candidate: Candidate, segments: Sequence[Segment], earlier: Sequence[Segment]) -> bool:
        """Whether a phrase may be the tail of one that was just broken off or refused, whose middle was lost."""
        recent = earlier if earlier and distance(earlier[-1], candidate.words[0]) < self._config.phrase_pause else ()
        has_head = any(segment.verified for segment in (*recent, *segments[: candidate.phrase.first]))
        return has_head and self._automaton.ends_a_longer_phrase(candidate.phrase.labels)


def _is_verified(phrase: PhraseHypothesis, segments: Sequence[Segment]) -> bool:
    """Whether the verifier accepted all the words of a later phrase, which then explains its speech."""
    return all(segments[index].result.label == label for index, label in phrase.words)


def _segments_of(phrases: Sequence[PhraseHypothesis]) -> set[int]:
    return {index for phrase in phrases for index, _ in phrase.words}


def _semantics(phrase: PhraseHypothesis, meaning: Meaning) -> object:
    """What two ways to say the same have in common: the slots, and the words outside the numbers that fill them."""
    numbers = {place for _, words in meaning.parts if words in meaning.numbers for place in words}
    return [label for place, label in enumerate(phrase.labels) if place not in numbers], meaning.slots, meaning.repeated
