"""Running a matcher along a stream, and skipping what the VAD finds silent."""

from collections.abc import Callable

from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import Matcher, Rules
from recognizer.search.hypothesis import PAUSE

_HANGOVER = 10
"""The silent frames after which the search may rest."""
PREROLL = 8
"""How many frames before a sound it goes on, for the sake of a soft onset."""


class VadGate:
    """Keeps one stream's place. `rules_at` is asked with the frame whenever an utterance begins."""

    def __init__(self, buffer: FeatureBuffer, rules_at: Callable[[int], Rules]) -> None:
        self._buffer, self._rules_at = buffer, rules_at
        self.frame = 0
        """The next frame to be decoded. It goes back at a `restart`, and a little when a silence ends."""
        self.heard = 0
        """The frame after the one that ended the last silence."""
        self.restart(0)

    def restart(self, frame: int) -> None:
        """End the utterance. The next begins at the first sound from `frame` on."""
        self.frame = self.heard = frame
        self.silent_since: int | None = frame
        self.start: int | None = None
        """Where the utterance began, if one is under way."""
        self.rules: Rules = None

    def advance(self, matcher: Matcher, limit: int) -> bool:
        """Go towards the frame `limit`. Stop early if a silence begins or ends, and say whether there is news."""
        if self.silent_since is None:
            silence = self._buffer.next_silence(max(self.frame, self.heard), limit, _HANGOVER)
            self.frame, news = matcher.advance(self.frame, min(silence + 1, limit))
            if self.frame > silence and matcher.partial_result().current == PAUSE:
                self.silent_since = self.frame
            return news or self.silent_since is not None
        self.frame = self._buffer.next_active(self.frame, limit)
        if self.frame < limit:
            self.heard, self.frame = self.frame + 1, max(self.frame - PREROLL, self.silent_since)
            self.silent_since = None
            if self.start is None:
                self.start, self.rules = self.frame, self._rules_at(self.heard)
                matcher.restart(self.frame, self.rules)
        return False
