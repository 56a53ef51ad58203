"""Several voices along one stream. Each has a follower, and what one finds counts only if that voice said it."""

from collections.abc import Sequence

import numpy as np

from recognizer.decoding.speaker_decoder import SpeakerDecoder, SpeakerModel
from recognizer.frontend.buffer import HISTORY
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.text import fold

_LEAD = 30
"""Frames. It is less than the pause when people take turns."""


class MultiSpeakerDecoder:
    """It stands in for a `SpeakerDecoder`. A label is a place in `words`, which has those of all the voices."""

    def __init__(self, voices: Sequence[SpeakerModel], words: Sequence[str]) -> None:
        self._speaker_decoders, self._likeness = (
            [SpeakerDecoder(voice) for voice in voices],
            [v.model.speaker_id for v in voices],
        )
        places = {fold(word): label for label, word in enumerate(words)}
        self._labels = [[*(places[fold(word)] for word in voice.model.words), len(words)] for voice in voices]
        self.buffer = self._speaker_decoders[0].buffer
        """Its descriptions are the same on all."""
        self.lookahead = max(speaker_decoder.lookahead for speaker_decoder in self._speaker_decoders)
        self.frame = self.heard = self._taken = 0
        """`_taken` is where the last word ended: no two people are given the same frames."""

    @property
    def idle(self) -> bool:
        return all(speaker_decoder.idle for speaker_decoder in self._speaker_decoders)

    @property
    def ready(self) -> int:
        return min(speaker_decoder.ready for speaker_decoder in self._speaker_decoders)

    def append(self, vectors: np.ndarray) -> None:
        for speaker_decoder in self._speaker_decoders:
            speaker_decoder.append(vectors)

    def advance(self, limit: int, in_phrase: bool) -> list[WordHypothesis]:
        """While anyone is awake all go a frame at a time, so that their rulings come in order."""
        quiet = self.buffer.next_active(self.frame, limit) if self.idle else self.frame
        self.frame = self.heard = min(limit, quiet + 1)
        rulings = []
        for number, speaker_decoder in enumerate(self._speaker_decoders):
            while speaker_decoder.frame < self.frame:
                rulings += self._own(number, speaker_decoder.advance(self.frame, in_phrase))
        return rulings

    def finalize(self) -> list[WordHypothesis]:
        return [
            found
            for n, speaker_decoder in enumerate(self._speaker_decoders)
            for found in self._own(n, speaker_decoder.finalize())
        ]

    def guess(self) -> list[int]:
        guesses = [
            (number, guess)
            for number, speaker_decoder in enumerate(self._speaker_decoders)
            if (guess := speaker_decoder.guess())
        ]
        if len(guesses) > 1:
            speaker = self._speaker(self.frame - 1, self.frame)
            guesses.sort(key=lambda guess: guess[0] != speaker)
        return [self._labels[number][label] for number, guess in guesses[:1] for label in guess]

    def warm_up(self) -> None:
        for speaker_decoder in self._speaker_decoders:
            speaker_decoder.warm_up()

    def _own(self, number: int, rulings: list[WordHypothesis]) -> list[WordHypothesis]:
        own, labels = [], self._labels[number]
        for found in rulings:
            if found.start + found.end < 2 * self._taken or self._speaker(found.start, found.end) != number:
                continue
            if found.label == NOISE:
                own.append(found._replace(nearest=labels[found.nearest]) if found.nearest >= 0 else found)
            else:
                others = tuple((labels[label], confidence) for label, confidence in found.others)
                own.append(found._replace(label=labels[found.label], speaker=number, others=others))
                self._taken = found.end
        return own

    def _speaker(self, start: int, end: int) -> int:
        """Whose voice some frames are in, with the speech that leads into them."""
        first = max(0, start - _LEAD, self.frame - HISTORY)
        frames = self.buffer.vectors(first, max(end, first + 1))
        return int(np.argmin([likeness.distance(frames) for likeness in self._likeness]))
