"""Asking the encoder about the doubtful words of a stream, within a budget that is counted in audio time."""

from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from recognizer.search.hypothesis import WordEvidence, WordHypothesis
from recognizer.second_pass.audio_history import REACH, AudioHistory
from recognizer.second_pass.config import SECOND_PASS
from recognizer.second_pass.embedding import LONGEST_WORD, embed
from recognizer.second_pass.references import References
from recognizer.second_pass.whisper import RATE, WhisperEncoder


class SecondPass(NamedTuple):
    """What all the streams of one profile share."""

    encoder: WhisperEncoder
    references: References

    @property
    def usable(self) -> bool:
        """Whether the profile has enough words to gain from it."""
        return len(self.references.labels) >= SECOND_PASS.least_words

    def warm_up(self) -> None:
        """Run its kernels once, so that none is compiled or loaded while someone waits for a word."""
        word = embed(self.encoder, np.zeros(0, np.float32), RATE, 0, 1)
        self.references.log_distances(word, list(self.references.labels)[:1])


class SecondPassRescorer:
    """Measures the doubtful words of one stream against one profile. Not thread-safe."""

    def __init__(self, second_pass: SecondPass, audio: AudioHistory) -> None:
        (self._encoder, self._references), self._audio = second_pass, audio
        self._budget, self._budget_frame = float(SECOND_PASS.burst), 0

    def rescore(self, word: WordHypothesis, evidence: WordEvidence, frame: int) -> dict[int, float]:
        """The log distances from a word to its own label's templates and its rivals', once `frame` has been decoded.

        There are none if the word is not doubtful, is too long or too old, or if the budget is spent.
        """
        known, context = self._references.labels, SECOND_PASS.context
        first, last = max(0, word.start - context), min(word.end + context, frame + self._audio.lookahead)
        doubtful = SECOND_PASS.least_logit < evidence.logit < SECOND_PASS.most_logit
        within_reach = 0 < word.end - word.start <= LONGEST_WORD and first >= frame - REACH
        if not (doubtful and within_reach and word.label in known and self._spend(last - first, frame)):
            return {}
        samples = self._audio.cut(first, last)
        embedding = embed(self._encoder, samples, self._audio.rate, word.start - first, word.end - first)
        candidates = chain([word.label], evidence.competitors, islice(known, SECOND_PASS.rivals + 1))
        labels = [label for label in dict.fromkeys(candidates) if label in known]
        return self._references.log_distances(embedding, labels[: SECOND_PASS.rivals + 1])

    def _spend(self, frames: int, now: int) -> bool:
        """Take frames from a token bucket, if it holds that many."""
        earned = (now - self._budget_frame) * SECOND_PASS.allowance
        self._budget, self._budget_frame = min(self._budget + earned, SECOND_PASS.burst), now
        if frames > self._budget:
            return False
        self._budget -= frames
        return True
