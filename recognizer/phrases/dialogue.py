"""Which commands count at the moment: the mode, whether the listener is awake, and what waits to be confirmed."""

import math
from dataclasses import replace

from recognizer.events import Event, Phrase, State
from recognizer.syntax.policy import CONFIRM, WAKE, DialoguePolicy


class Dialogue:
    """Its clock is the audio's. `mode` is the one to begin in, if the customs have it."""

    def __init__(self, policy: DialoguePolicy, mode: str | None = None) -> None:
        self._policy = policy
        self.mode = mode if mode in policy.modes else next(iter(policy.modes), None)
        self._awake_until = -math.inf if policy.awake else math.inf
        self._waiting: Phrase | None = None

    def stay_awake(self) -> None:
        """For a stream that some other wake word has opened."""
        self._policy, self._awake_until = replace(self._policy, awake=None), math.inf

    def allowed(self, time: float) -> set[str] | None:
        """The rules of a phrase that begins at `time`, or None for any."""
        if not self._policy.rules:
            return None
        rules = self._policy.rules.items() if time <= self._awake_until else ()
        confirming = self._waiting and time <= self._waiting.end + self._policy.confirm_timeout
        allowed = {rule for rule, custom in rules if not custom.modes or self.mode in custom.modes}
        return allowed | ({WAKE, CONFIRM} if confirming else {WAKE})

    def hear(self, phrase: Phrase) -> list[Event]:
        """What an allowed phrase leads to. A command that needs confirming is a phrase only once it has been."""
        if not self._policy.rules:
            return [phrase]
        waiting, self._waiting = self._waiting, None
        if self._policy.awake:
            self._awake_until = round(phrase.end + self._policy.awake, 3)
        if waiting and phrase.rule == CONFIRM:
            return self._obey(replace(waiting, emitted=phrase.emitted))
        events: list[Event] = [State(state="cancelled", text=waiting.text, source=phrase.source)] if waiting else []
        if phrase.rule == WAKE:
            return [*events, State(state="awake", text=phrase.text, source=phrase.source, until=self._awake_until)]
        if self._policy.rules[phrase.rule].confirm:
            self._waiting, until = phrase, round(phrase.end + self._policy.confirm_timeout, 3)
            return [*events, State(state="confirming", text=phrase.text, source=phrase.source, until=until)]
        return events + self._obey(phrase)

    def _obey(self, phrase: Phrase) -> list[Event]:
        if mode := self._policy.rules[phrase.rule].switch:
            self.mode = mode
            return [phrase, State(state="mode", text=mode, source=phrase.source)]
        return [phrase]
