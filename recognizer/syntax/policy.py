"""When a phrase counts, beyond its words: modes, waking, confirming and pauses. A plain grammar has none of it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath

WAKE, CONFIRM, CANCEL = "(wake)", "(confirm)", "(cancel)"
"""The names of the rules for those three phrases."""


@dataclass(frozen=True)
class RulePolicy:
    """How one rule is treated."""

    modes: frozenset[str] = frozenset()
    """Those in which it can be said. Empty if there are none."""
    switch: str | None = None
    """The mode that it leads to."""
    confirm: bool = False
    pause: float | None = None
    """Seconds that the speaker may pause inside it."""
    confidence: float | None = None
    """The least confidence at which it is accepted, in place of the one that the sensitivity sets."""
    apps: frozenset[str] = frozenset()
    """The programs of which one must have the focus. Empty if it counts in all."""
    voices: frozenset[str] = frozenset()
    """The names of the profiles whose speakers may say it. Empty if anyone may."""
    undoes: bool = False
    """Whether it takes back what was said last, which may be a phrase under way."""

    def allows(self, speaker: str) -> bool:
        """Whether the speaker of a profile, which is given by its name or its folder, may say it."""
        return not self.voices or not self.voices.isdisjoint((speaker, PurePath(speaker).name))


@dataclass(frozen=True)
class DialoguePolicy:
    """How the commands of a commands file are treated, by the names of their rules."""

    rules: Mapping[str, RulePolicy] = field(default_factory=dict)
    modes: tuple[str, ...] = ()
    """Listening begins in the first."""
    awake: float | None = None
    """Seconds for which commands count after `WAKE`, if that is needed."""
    confirm_timeout: float = 0.0
    """Seconds that a command waits for `CONFIRM`."""
    cancels: bool = False
    """Whether there is a `CANCEL` phrase."""
    fluent: bool = False
    """Whether commands are run together, so that one may follow another as closely as its own words do."""
    focus: Callable[[], frozenset[str]] | None = None
    """Gives the names of the program that has the focus now, if any rule has `apps`."""

    def mode_for(self, wanted: str | None) -> str | None:
        """That mode if there is such a one, and otherwise the first."""
        return wanted if wanted in self.modes else next(iter(self.modes), None)

    def in_focus(self, rules: frozenset[str]) -> frozenset[str]:
        """Those of `rules` that count in the program which has the focus now."""
        if not self.focus:
            return rules
        names = self.focus()
        return frozenset(name for name in rules if not (apps := self.rules[name].apps) or apps & names)

    @functools.cached_property
    def rules_in(self) -> dict[str | None, frozenset[str]]:
        """The rules that count in each mode, or under None if there are no modes."""
        return {
            mode: frozenset(name for name, rule in self.rules.items() if not rule.modes or mode in rule.modes)
            for mode in self.modes or (None,)
        }

    @functools.cached_property
    def retractions(self) -> frozenset[str]:
        """The rules that drop a phrase under way."""
        return frozenset([name for name, rule in self.rules.items() if rule.undoes] + [CANCEL] * self.cancels)

    @functools.cached_property
    def sleeping_modes(self) -> frozenset[str]:
        """The modes in which every command switches to another mode."""
        return frozenset(mode for mode in self.modes if all(self.rules[name].switch for name in self.rules_in[mode]))
