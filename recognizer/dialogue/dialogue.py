"""Which commands count at the moment: the mode, whether the listener is awake, and what waits to be confirmed."""

import math
from dataclasses import replace
from typing import NamedTuple

from recognizer.events import Event, Phrase, State
from recognizer.syntax.policy import CANCEL, CONFIRM, WAKE, DialoguePolicy

ATTENTION = 3.0
"""The first utterance after the wake phrase counts as addressed to cwr if it begins within this many seconds."""


class DialogueState(NamedTuple):
    """Times are seconds of the stream."""

    mode: str | None
    awake_until: float
    confirm_until: float = -math.inf


class Dialogue:
    """The dialogue of one stream. It begins in `mode` if the policy has that, and otherwise in the first.

    `sole_voice` is the name of the profile, where there is only one and so phrases have no speaker.
    """

    def __init__(self, policy: DialoguePolicy, mode: str | None = None, sole_voice: str = "") -> None:
        self._policy, self._sole_voice = policy, sole_voice
        first = mode if mode in policy.modes else next(iter(policy.modes), None)
        self.state = DialogueState(first, -math.inf if policy.awake else math.inf)
        self._unconfirmed: Phrase | None = None
        self.addressed_from = math.inf
        self._attending_until = -math.inf
        """Until when the first utterance after the wake phrase may begin, if it has not been heard yet."""

    def stay_awake(self) -> None:
        """Do without the wake word from now on."""
        self._policy, self.state = replace(self._policy, awake=None), self.state._replace(awake_until=math.inf)

    def resume_from(self, other: "Dialogue") -> None:
        """Go on where another dialogue of the same policy ended."""
        self.state, self._unconfirmed = other.state, other._unconfirmed

    def assume_addressed(self, start: float) -> None:
        """Take all speech from `start` on as meant for cwr. It needs no wake word, and less evidence."""
        self.stay_awake()
        self.addressed_from = start

    def is_addressed(self, rule: str | None, start: float, end: float) -> bool:
        """Whether an utterance that began at `start` and has reached `end` is known to be meant for cwr.

        Besides what is assumed to be, that is the first one after the wake phrase, if it begins soon enough. It does
        not hold for a confirmation, since the answer may as well be a "no" that was never enrolled.
        """
        return rule != CONFIRM and (end > self.addressed_from or start <= self._attending_until)

    def is_asleep(self, rule: str, time: float) -> bool:
        """Whether a rule does not count at `time` for want of the wake phrase."""
        return time > self.state.awake_until and rule != CONFIRM

    def pass_over(self) -> None:
        """Note speech that led to no phrase. What follows it is no longer the first utterance after the wake phrase."""
        self._attending_until = -math.inf

    def switch_mode(self, mode: str, source: str) -> list[Event]:
        """Go to one of the policy's modes without a phrase. That cancels a command which waits to be confirmed."""
        self.state = self.state._replace(mode=mode, confirm_until=-math.inf)
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        cancelled = [State(state="cancelled", text=unconfirmed.text, source=source)] if unconfirmed else []
        return [*cancelled, State(state="mode", text=mode, source=source)]

    def active_rules(self, time: float) -> frozenset[str] | None:
        """The rules that count for a phrase which begins at `time`, or None if all do."""
        if not self._policy.rules:
            return None
        state = self.state
        commands = self._policy.rules_in[state.mode] if time <= state.awake_until else frozenset()
        commands = self._policy.in_focus(commands)
        if commands and state.mode not in self._policy.sleeping_modes:
            commands |= {CANCEL}
        return commands | ({WAKE, CONFIRM, CANCEL} if time <= state.confirm_until else {WAKE})

    def allows_speaker(self, phrase: Phrase) -> bool:
        """Whether a phrase is in a voice that may say it. Only whoever gave a command can confirm it."""
        if phrase.rule == CONFIRM and self._unconfirmed:
            return phrase.speaker == self._unconfirmed.speaker
        rule = self._policy.rules.get(phrase.rule)
        return not rule or rule.allows(phrase.speaker or self._sole_voice)

    def unconfirmed(self, time: float) -> Phrase | None:
        """The command that still waits to be confirmed at `time`."""
        return self._unconfirmed if time <= self.state.confirm_until else None

    def await_confirmation(self, phrase: Phrase) -> None:
        """Begin a stream with a command from an earlier one waiting, if it is still a command that is confirmed."""
        if (rule := self._policy.rules.get(phrase.rule)) and rule.confirm:
            self._unconfirmed = phrase
            self.state = self.state._replace(confirm_until=self._policy.confirm_timeout)

    def is_guarded(self, rule: str) -> bool:
        """Whether a rule wakes, confirms or leaves a sleeping mode, and so must not count inside other talk."""
        return rule in (WAKE, CONFIRM) or self.state.mode in self._policy.sleeping_modes

    def _after(self, rule: str, end: float) -> DialogueState:
        """The state after a phrase that counts, and that ends at `end` seconds."""
        policy, state = self._policy, self.state
        awake_until = round(end + policy.awake, 3) if policy.awake else state.awake_until
        command = policy.rules.get(self._unconfirmed.rule if rule == CONFIRM and self._unconfirmed else rule)
        if command and command.confirm and rule != CONFIRM:
            return DialogueState(state.mode, awake_until, round(end + policy.confirm_timeout, 3))
        return DialogueState((command and command.switch) or state.mode, awake_until)

    def accept(self, phrase: Phrase) -> list[Event]:
        """Move on by a phrase that counts, and return its events. A command is a phrase only once it is confirmed."""
        if not self._policy.rules:
            return [phrase]
        waiting = self.unconfirmed(phrase.start)
        if waiting and phrase.rule in self._policy.retractions and not phrase.cancels:
            phrase = replace(phrase, cancels=waiting.text)
        self.state = self._after(phrase.rule, phrase.end)
        self._attending_until = phrase.end + ATTENTION if phrase.rule == WAKE else -math.inf
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        if unconfirmed and phrase.rule == CONFIRM:
            return self._command(replace(unconfirmed, emitted=phrase.emitted))
        events: list[Event] = []
        if unconfirmed:
            events.append(State(state="cancelled", text=unconfirmed.text, source=phrase.source))
        if phrase.rule == CANCEL:
            return events or [State(state="cancelled", text=phrase.cancels or "", source=phrase.source)]
        if phrase.rule == WAKE:
            events.append(State(state="awake", text=phrase.text, source=phrase.source, until=self.state.awake_until))
        elif self._policy.rules[phrase.rule].confirm:
            self._unconfirmed, until = phrase, self.state.confirm_until
            events.append(State(state="confirming", text=phrase.text, source=phrase.source, until=until))
        else:
            events += self._command(phrase)
        return events

    def _command(self, phrase: Phrase) -> list[Event]:
        if mode := self._policy.rules[phrase.rule].switch:
            return [phrase, State(state="mode", text=mode, source=phrase.source)]
        return [phrase]
