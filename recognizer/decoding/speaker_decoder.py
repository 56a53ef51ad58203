"""One voice along one stream: its matcher, which sleeps while the room is quiet, and its judge."""

from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import MatcherFactory
from recognizer.search.hypothesis import WordHypothesis
from recognizer.templating.model import TemplateModel
from recognizer.verification.verifier import VerifierResources, WordVerifier

HANGOVER_FRAMES = 10
"""Quiet frames after which the matcher may sleep."""
_PREROLL_FRAMES = 8
"""Frames before a sound from which it wakes, for a soft beginning."""


class SpeakerModel(NamedTuple):
    """What all the streams that follow one profile share."""

    model: TemplateModel
    matcher_factory: MatcherFactory
    verifier_resources: VerifierResources


class SpeakerDecoder:
    def __init__(self, voice: SpeakerModel) -> None:
        self.buffer = FeatureBuffer(voice.model.projection)
        self._matcher, self._judge = (
            voice.matcher_factory(self.buffer),
            WordVerifier(voice.verifier_resources, self.buffer),
        )
        self.lookahead = self._matcher.lookahead
        self.frame = 0
        """The next frame to decode."""
        self.heard = 0
        """The furthest that has been decoded. It is ahead of `frame` just after waking."""
        self.idle, self._since = True, 0
        self._position: Any = None

    def append(self, vectors: np.ndarray) -> None:
        self.buffer.append(vectors)

    @property
    def ready(self) -> int:
        """The frame before which there is enough on the tape to decode."""
        return self.buffer.end - self.lookahead

    def advance(self, limit: int, in_phrase: bool) -> list[WordHypothesis]:
        """Decode towards the frame `limit`, and stop at any rulings. Only a believed phrase is gone on with."""
        if self.idle:
            self._doze(limit, self._position if in_phrase else None)
            return []
        limit = min(limit, self._judge.deadline_frame)
        lull = self.buffer.next_silence(min(self.heard, limit), limit, HANGOVER_FRAMES)
        rulings = self._judged(self._matched(min(lull + 1, limit)))
        if self.frame >= self._judge.deadline_frame:
            rulings += self._judge.poll(self.frame, more_coming=bool(self._matcher.guess()))
        if self.frame > lull and self._matcher.idle:
            rulings += self._sleep()
        return rulings

    def finalize(self) -> list[WordHypothesis]:
        """Rule on all that is open, and wake next between phrases."""
        rulings = [] if self.idle else self._sleep()
        self._position = None
        return rulings

    def guess(self) -> list[int]:
        """The labels of the likeliest words that are not final."""
        return [] if self.idle else self._judge.guess() + self._matcher.guess()

    def warm_up(self) -> None:
        """Have the judge weigh a word, whatever the matcher found."""
        self._judge.submit(WordHypothesis(0, 0, 2, 0), 2)

    def _doze(self, limit: int, position: Any) -> None:
        """Pass over quiet frames, and wake the matcher a little before the first that is not."""
        self.frame = self.heard = self.buffer.next_active(self.frame, limit)
        if self.frame < limit:
            self.heard += 1
            self.frame, self.idle = max(self.frame - _PREROLL_FRAMES, self._since), False
            self._matcher.restart(self.frame, position)

    def _matched(self, end: int) -> list[WordHypothesis]:
        taken, found = self._matcher.advance(self.frame, end)
        self.frame += taken
        self.heard = max(self.heard, self.frame)
        return found

    def _judged(self, found: list[WordHypothesis]) -> list[WordHypothesis]:
        return [ruling for item in found for ruling in self._judge.submit(item, self.frame)]

    def _sleep(self) -> list[WordHypothesis]:
        found, self._position = self._matcher.finalize()
        self.idle, self._since = True, self.frame
        return self._judged(found) + self._judge.flush(self.frame)
