"""When the first phrase of the best reading can be decided, since no more speech can change it."""

import math
from collections.abc import Iterator, Sequence

from recognizer.decoding.decoder import Decoder
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.phrases.config import PHRASES
from recognizer.phrases.decision import Candidate
from recognizer.phrases.search import PhraseSearch, Reading
from recognizer.phrases.segments import Segment, is_own_speech, touch

NOW = -math.inf
_FRAME = 1 / FRAME_RATE
_ROUNDING = _FRAME / 2


class Endpointer:
    """Each method gives the time, in seconds of the stream, until which to wait. That is `NOW` if there is no need."""

    def __init__(self, search: PhraseSearch, decoder: Decoder, phrase_pause: float) -> None:
        self._search, self._decoder, self._phrase_pause = search, decoder, phrase_pause

    def for_leader(self) -> float:
        """Wait while the cheapest reading is in its first phrase, and may go on. This is the usual case, and quick."""
        leader = self._search.readings[0]
        if leader.words and not leader.phrases and leader.active(leader.prefix.onward):
            return self._until(self._search.deadline(leader) + PHRASES.onset, self._last_word(leader))
        return NOW

    def for_decision(self, best: Reading, candidate: Candidate | None) -> float:
        """Wait until the `best` of the finished readings, and its candidate if it has one, can no longer change."""
        return self._for_phrase(best, candidate) if candidate and best.phrases else self._for_no_phrase(best)

    def for_readings(self, readings: Sequence[Reading]) -> float:
        """Wait until none of these readings can go on."""
        ends = (self._until(self._search.deadline(one) + PHRASES.onset, self._last_word(one)) for one in readings)
        return max(ends, default=NOW)

    def _for_phrase(self, best: Reading, candidate: Candidate) -> float:
        """Wait for the readings that could still replace a candidate, and to hear whether other speech touches it."""
        phrase, word = candidate.phrase, candidate.words[-1]
        following = self._search.segments[phrase.last + 1 :]
        touching = [one for one in following if touch(one, word, PHRASES.onset)]
        touched = candidate.open_ends.end and any(is_own_speech(one.speech, word) for one in touching)
        explained = any(one.first <= phrase.last + len(touching) for one in candidate.reading.phrases[1:])
        reach = phrase.last + (len(touching) if touched and not explained else 0)
        waits = [
            self._for_reading(reading, best)
            for reading in self._rivals(best)
            if reading.words[0][0] <= reach and (reading.active(reading.prefix.onward) or not phrase.active or touched)
        ]
        if candidate.open_ends.end and not touched and len(touching) == len(following):
            waits.append(self._for_silence(word))
        return max(waits, default=NOW)

    def _for_no_phrase(self, best: Reading) -> float:
        """Wait for the readings that could still make a phrase, and then for the sound to end."""
        waits = [self._for_reading(reading, best) for reading in self._rivals(best)]
        end = self._search.segments[-1].end + self._phrase_pause
        return max([NOW if self._decoder.idle or self._decoder.time >= end else end, *waits])

    def _for_silence(self, word: Segment) -> float:
        """Wait for a silence after a word and, if a sound is just beginning then, to hear whether that is speech."""
        decoder, last, now = self._decoder, self._search.segments[-1], self._decoder.time
        same_unit = last.interpausal_unit == word.interpausal_unit
        if same_unit and PHRASES.touch - _ROUNDING <= now - word.end < PHRASES.reach:
            lacking = PHRASES.silence - decoder.silence_between(last.end, now, word.speech.level)
            if lacking > _ROUNDING:
                return now + lacking
            if now - word.end < PHRASES.touch + PHRASES.onset and not decoder.silence_between(
                now - _FRAME, now, word.speech.level
            ):
                return now + PHRASES.poll
        return self._until(word.end + PHRASES.touch, word)

    def _rivals(self, best: Reading) -> Iterator[Reading]:
        for reading in self._search.readings:
            if reading.words and reading.prefix.onward and reading.cost < best.cost + PHRASES.wait_beam:
                yield reading

    def _for_reading(self, reading: Reading, best: Reading) -> float:
        """Only a reading that is ahead is worth a long pause."""
        deadline = self._search.deadline(reading)
        if reading.cost > best.cost:
            last_speech = self._search.last_speech(reading.words[-1][0], len(self._search.segments))
            deadline = min(deadline, last_speech + self._phrase_pause)
        return self._until(deadline + PHRASES.onset, self._last_word(reading))

    def _last_word(self, reading: Reading) -> Segment:
        return self._search.segments[reading.words[-1][0]]

    def _until(self, deadline: float, word: Segment) -> float:
        """A deadline is put off while the speaker of `word` may be saying something that has not been reported yet."""
        decoder, now = self._decoder, self._decoder.time
        if now < deadline - _ROUNDING:
            return deadline
        if decoder.idle or now >= deadline + PHRASES.max_wait:
            return NOW
        under_way = decoder.guess() or is_own_speech(decoder.speech_between(self._search.segments[-1].end, now), word)
        return now + PHRASES.poll if under_way else NOW
