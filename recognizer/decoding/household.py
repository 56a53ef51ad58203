"""Several voices along one stream. Each has a follower, and what one finds counts only if that voice said it."""

from collections.abc import Sequence

import numpy as np

from recognizer.decoding.follower import Follower, Voice
from recognizer.frontend.tape import HISTORY
from recognizer.matchers.interface import Found
from recognizer.matchers.labels import NOISE
from recognizer.text import fold

_LEAD = 30
"""Frames. It is less than the pause when people take turns."""


class Household:
    """It stands in for a `Follower`. A label is a place in `words`, which has those of all the voices."""

    def __init__(self, voices: Sequence[Voice], words: Sequence[str]) -> None:
        self._followers, self._likeness = [Follower(voice) for voice in voices], [v.model.likeness for v in voices]
        places = {fold(word): label for label, word in enumerate(words)}
        self._labels = [[*(places[fold(word)] for word in voice.model.words), len(words)] for voice in voices]
        self.tape = self._followers[0].tape
        """Its descriptions are the same on all."""
        self.lookahead = max(follower.lookahead for follower in self._followers)
        self.frame = self.heard = self._taken = 0
        """`_taken` is where the last word ended: no two people are given the same frames."""

    @property
    def asleep(self) -> bool:
        return all(follower.asleep for follower in self._followers)

    @property
    def ready(self) -> int:
        return min(follower.ready for follower in self._followers)

    def append(self, descriptions: np.ndarray) -> None:
        for follower in self._followers:
            follower.append(descriptions)

    def advance(self, limit: int, in_phrase: bool) -> list[Found]:
        """While anyone is awake all go a frame at a time, so that their rulings come in order."""
        quiet = self.tape.next_audible(self.frame, limit) if self.asleep else self.frame
        self.frame = self.heard = min(limit, quiet + 1)
        rulings = []
        for number, follower in enumerate(self._followers):
            while follower.frame < self.frame:
                rulings += self._own(number, follower.advance(self.frame, in_phrase))
        return rulings

    def break_off(self) -> list[Found]:
        return [found for n, follower in enumerate(self._followers) for found in self._own(n, follower.break_off())]

    def guess(self) -> list[int]:
        guesses = [(number, guess) for number, follower in enumerate(self._followers) if (guess := follower.guess())]
        if len(guesses) > 1:
            speaker = self._speaker(self.frame - 1, self.frame)
            guesses.sort(key=lambda guess: guess[0] != speaker)
        return [self._labels[number][label] for number, guess in guesses[:1] for label in guess]

    def rehearse(self) -> None:
        for follower in self._followers:
            follower.rehearse()

    def _own(self, number: int, rulings: list[Found]) -> list[Found]:
        own, labels = [], self._labels[number]
        for found in rulings:
            if found.start + found.end < 2 * self._taken or self._speaker(found.start, found.end) != number:
                continue
            if found.label == NOISE:
                own.append(found._replace(nearest=labels[found.nearest]) if found.nearest >= 0 else found)
            else:
                others = tuple((labels[label], confidence) for label, confidence in found.others)
                own.append(found._replace(label=labels[found.label], voice=number, others=others))
                self._taken = found.end
        return own

    def _speaker(self, start: int, end: int) -> int:
        """Whose voice some frames are in, with the speech that leads into them."""
        first = max(0, start - _LEAD, self.frame - HISTORY)
        frames = self.tape.descriptions(first, max(end, first + 1))
        return int(np.argmin([likeness.distance(frames) for likeness in self._likeness]))
