"""Which commands count at the moment: the mode, whether the listener is awake, and what waits to be confirmed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from recognizer.decoding.endpoint import ENDPOINT
from recognizer.events import Event, Phrase, State
from recognizer.syntax.policy import CANCEL, CONFIRM, WAKE, DialoguePolicy, RulePolicy

ATTENTION = 3.0
"""The first utterance after the wake phrase counts as addressed to cwr if it begins within this many seconds."""
RETRACTABLE = 8.0
"""An undo this many seconds after a phrase that was broken off or refused takes back only that phrase."""


class DialogueState(NamedTuple):
    """All that is remembered of what was said. It names nothing of one engine, and its times are seconds of audio."""

    mode: str | None = None
    awake_until: float = -math.inf
    attending_until: float = -math.inf
    """Until when the first utterance after the wake phrase may begin, if it has not been heard yet."""
    unconfirmed: Phrase | None = None
    """It stays after its time is up, so that an undo which is meant for it takes back nothing else."""
    confirm_until: float = -math.inf
    refused: tuple[str, ...] = ()
    """The words that have led to no phrase."""
    retractable_until: float = -math.inf


class Dialogue:
    """A conversation, which outlives its streams and engines. Each stream begins by calling `follow`."""

    def __init__(self, policy: DialoguePolicy, state: DialogueState | None = None) -> None:
        self.state = state or DialogueState()
        self.follow(policy)

    def follow(self, policy: DialoguePolicy, sole_voice: str = "") -> None:
        """Go on under a policy. `sole_voice` is the name of the profile, where phrases have no speaker."""
        self._policy, self._sole_voice, self.addressed_from = policy, sole_voice, math.inf

    def assume_addressed(self, start: float) -> None:
        """Take this stream's speech from `start` on as meant for cwr. It needs no wake word, and less evidence.

        The audio before that is only a lead-in: a word may begin there, but one that ends there is mere sound.
        """
        self.addressed_from = start

    def age(self, seconds: float) -> None:
        """Let real time pass in which no audio came."""
        deadlines = "awake_until", "attending_until", "confirm_until", "retractable_until"
        self._set(**{name: getattr(self.state, name) - seconds for name in deadlines})

    @property
    def mode(self) -> str | None:
        """The mode that was last switched to, or the policy's first if it lacks that."""
        return self._policy.mode_for(self.state.mode)

    def is_addressed(self, rule: str | None, start: float, end: float) -> bool:
        """Whether an utterance that began at `start` and has reached `end` is known to be meant for cwr.

        Besides what is assumed to be, that is the first one after the wake phrase, if it begins soon enough. It does
        not hold for a confirmation, since the answer may as well be a "no" that was never enrolled.
        """
        return rule != CONFIRM and (end > self.addressed_from or start <= self.state.attending_until)

    def is_awake(self, time: float) -> bool:
        """Whether commands need no wake phrase at `time`."""
        return not self._policy.awake or self.addressed_from < math.inf or time <= self.state.awake_until

    def expects_speech(self, time: float) -> bool:
        """It does not while it waits for the wake phrase, or is in a sleeping mode."""
        return (self.is_awake(time) or bool(self.unconfirmed(time))) and self.mode not in self._policy.sleeping_modes

    def active_rules(self, time: float) -> frozenset[str] | None:
        """The rules that count for a phrase which begins at `time`, or None if all do."""
        if not self._policy.rules:
            return None
        commands = self._policy.in_focus(self._policy.rules_in[self.mode] if self.is_awake(time) else frozenset())
        if commands and self.mode not in self._policy.sleeping_modes:
            commands |= {CANCEL}
        return commands | ({WAKE, CONFIRM, CANCEL} if self.unconfirmed(time) else {WAKE})

    def is_guarded(self, rule: str) -> bool:
        """Whether a rule wakes, confirms or leaves a sleeping mode, and so must not count inside other talk."""
        return rule in (WAKE, CONFIRM) or self.mode in self._policy.sleeping_modes

    def allows_speaker(self, phrase: Phrase) -> bool:
        """Whether a phrase is in a voice that may say it. Only whoever gave a command can confirm it."""
        if phrase.rule == CONFIRM and self.state.unconfirmed:
            return phrase.speaker == self.state.unconfirmed.speaker
        return self._rule(phrase).allows(phrase.speaker or self._sole_voice)

    def unconfirmed(self, time: float) -> Phrase | None:
        """The command that can still be confirmed at `time`. A reload may have removed it."""
        phrase = self.state.unconfirmed
        return phrase if phrase and time <= self.state.confirm_until and self._rule(phrase).confirm else None

    def await_confirmation(self, phrase: Phrase, since: float) -> None:
        self._set(unconfirmed=phrase, confirm_until=round(since + self._policy.confirm_timeout, 3))

    def pass_over(self, words: Sequence[str], start: float, end: float) -> None:
        """Note speech that led to no phrase, with the words that were made out of it."""
        self._set(attending_until=-math.inf)
        if words:
            refused = (*self.retractable(start), *words)[-ENDPOINT.max_words :]
            self._set(refused=refused, retractable_until=end + RETRACTABLE)

    def retractable(self, time: float) -> tuple[str, ...]:
        """The words that have led to no phrase, if they are recent at `time`."""
        return self.state.refused if time <= self.state.retractable_until else ()

    def switch_mode(self, mode: str, source: str) -> list[Event]:
        """Go to one of the policy's modes without a phrase. That cancels a command which waits to be confirmed."""
        self._set(mode=mode)
        return [*self._cancel(source), State(state="mode", text=mode, source=source)]

    def accept(self, phrase: Phrase) -> list[Event]:
        """Move on by a phrase that counts, and return its events. A command is a phrase only once it is confirmed."""
        policy, waiting, source = self._policy, self.state.unconfirmed, phrase.source
        if not policy.rules:
            return [phrase]
        self._set(
            awake_until=round(phrase.end + (policy.awake or 0), 3),
            attending_until=phrase.end + ATTENTION if phrase.rule == WAKE else -math.inf,
            refused=(),
        )
        events = self._cancel(source)
        if waiting and phrase.rule == CONFIRM:
            return self._command(replace(waiting, emitted=phrase.emitted))
        if waiting and phrase.rule in policy.retractions:
            phrase = replace(phrase, cancels=phrase.cancels or waiting.text)
        if phrase.rule == CANCEL:
            return events or [State(state="cancelled", text=phrase.cancels or "", source=source)]
        if phrase.rule == WAKE:
            return [*events, State(state="awake", text=phrase.text, source=source, until=self.state.awake_until)]
        if self._rule(phrase).confirm:
            self.await_confirmation(phrase, phrase.end)
            return [*events, State(state="confirming", text=phrase.text, source=source, until=self.state.confirm_until)]
        return events + self._command(phrase)

    def _command(self, phrase: Phrase) -> list[Event]:
        if not (mode := self._rule(phrase).switch):
            return [phrase]
        return [phrase, *self.switch_mode(mode, phrase.source)]

    def _cancel(self, source: str) -> list[Event]:
        waiting = self.state.unconfirmed
        self._set(unconfirmed=None)
        return [State(state="cancelled", text=waiting.text, source=source)] if waiting else []

    def _rule(self, phrase: Phrase) -> RulePolicy:
        return self._policy.rules.get(phrase.rule) or RulePolicy()

    def _set(self, **changes: Any) -> None:
        self.state = self.state._replace(**changes)
