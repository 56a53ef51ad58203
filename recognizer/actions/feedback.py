"""Decides which sound an event calls for, by following the mode and the wake word through the events."""

import math
from collections.abc import Mapping

from recognizer.actions.chimes import Sound
from recognizer.events import Event, Phrase, Rejected, State
from recognizer.syntax.policy import DialoguePolicy

_ECHO_SECONDS = 0.6
"""How long after its own length a sound may still be arriving at the microphone."""


class Feedback:
    """The state of one listener's dialogue, as far as its events show it. Times are seconds of audio."""

    def __init__(self) -> None:
        self._mode: str | None = None
        self._addressed_until = -math.inf
        self._echo_until = -math.inf
        self._last_emitted = 0.0

    def mode(self, policy: DialoguePolicy) -> str | None:
        """The current mode, if the commands file has modes."""
        return self._mode if self._mode in policy.modes else next(iter(policy.modes), None)

    def follow(self, event: Event, policy: DialoguePolicy, sounds: Mapping[str, Sound]) -> Sound | None:
        """Take the next event, and return the sound to play for it."""
        if isinstance(event, Phrase | Rejected):
            if event.emitted < self._last_emitted:  # another file has begun
                self._addressed_until = self._echo_until = -math.inf
            self._last_emitted = event.emitted
        sound = sounds.get(self._sound_name(event, policy))
        if sound and isinstance(event, Phrase | Rejected):
            self._echo_until = event.emitted + len(sound.samples) / sound.rate + _ECHO_SECONDS
        return sound

    def _sound_name(self, event: Event, policy: DialoguePolicy) -> str:
        match event:
            case State(state="mode"):
                self._mode = event.text
            case State() if event.until:
                self._addressed_until = event.until
                return "awake"
            case Phrase() if event.rule in policy.rules:
                self._mode = policy.rules[event.rule].switch or self._mode
                self._addressed_until = max(self._addressed_until, event.end + (policy.awake or 0))
                return "heard"
            case Rejected() if self._was_meant_for_us(event, policy):
                return "refused"
        return ""

    def _was_meant_for_us(self, event: Rejected, policy: DialoguePolicy) -> bool:
        """Noise was not, nor was talk while cwr sleeps, nor our own last sound, which would else ring for ever."""
        if not (event.text or event.nearest) or event.reason == "asleep" or event.end <= self._echo_until:
            return False
        if policy.awake and event.start > self._addressed_until:
            return False
        mode = self.mode(policy)
        return not all(rule.switch for rule in policy.rules.values() if not rule.modes or mode in rule.modes)
