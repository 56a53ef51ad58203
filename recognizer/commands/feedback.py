"""Decides which sound an event calls for."""

import math
from collections.abc import Mapping

from recognizer.actions.sound.chimes import Sound
from recognizer.events import Event, Phrase, Rejected, State

_ECHO_SECONDS = 0.6
"""How long after its own length a sound may still be arriving at the microphone."""


class Feedback:
    """Follows one listener's events. Times are seconds of audio."""

    def __init__(self) -> None:
        self._rung_at = self._echo_until = -math.inf

    def sound_for(self, event: Event, sounds: Mapping[str, Sound]) -> Sound | None:
        """Take the next event, and return the sound to play for it."""
        sound = sounds.get(self._sound_name(event))
        if sound and isinstance(event, Phrase | Rejected):
            self._rung_at = event.emitted
            self._echo_until = event.emitted + len(sound.samples) / sound.rate + _ECHO_SECONDS
        return sound

    def _sound_name(self, event: Event) -> str:
        """Noise gets none, nor does talk while cwr sleeps, nor our own last sound, which would else ring for ever."""
        match event:
            case State() if event.until:
                return "awake"
            case Phrase():
                return "heard"
            case Rejected() if (event.text or event.nearest) and not event.asleep and event.reason != "asleep":
                return "" if self._rung_at <= event.emitted and event.end <= self._echo_until else "refused"
        return ""
