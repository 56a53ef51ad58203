"""The action `again`, which stands for the actions of the last command."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, RepeatCount, Resources
from recognizer.actions.values import Values, values_of
from recognizer.events import Phrase
from recognizer.syntax.policy import DialoguePolicy
from recognizer.text.yaml_file import TRUTH, Node

Steps = Sequence[tuple[str, ActionStep]]
"""The actions of a command in order, each with the key that names it in the file."""


class PlannedStep(NamedTuple):
    """One action to perform, with the slots of the phrase that it belongs to."""

    name: str
    step: ActionStep
    values: Values


class Again(ActionStep):
    """`again: true`, or a count. `Planner` replaces it, so it is itself performed only when nothing is repeated."""

    OPTIONS = ("times",)

    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        flag = None if node.is_mapping else TRUTH.get(node.text().lower())
        if node.empty or flag is False:
            raise node.error("write `again: true`, or give a count")
        if not flag and "times" in context.options:
            raise node.error("the count is given twice; write `again: true` beside `times`")
        self.times = RepeatCount(context if flag else context._replace(options={"times": node}))
        self._refusal: str | None = None

    def refused(self, cause: str) -> "Again":
        """A copy that fails for this cause."""
        step = copy.copy(self)
        step._refusal = cause
        return step

    def describe(self, values: Values) -> str:
        return "the last command" + self.times.describe(values)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        if self._refusal:
            raise FailedError(self._refusal)


class _Said(NamedTuple):
    phrase: Phrase
    steps: Steps
    policy: DialoguePolicy


class Planner:
    """Lists the actions of each phrase, and remembers the last command for `again`. One thread passes all phrases."""

    def __init__(self) -> None:
        self._last: _Said | None = None

    def plan(self, phrase: Phrase, steps: Steps, policy: DialoguePolicy, mode: str | None) -> list[PlannedStep]:
        """What to do for a phrase that was said in `mode`."""
        planned, values = [], values_of(phrase)
        for name, step in steps:
            if not isinstance(step, Again):
                planned.append(PlannedStep(name, step, values))
                continue
            try:
                repeated = self._repetition(phrase, policy, mode) * step.times.count(values)
                planned += repeated or [PlannedStep(name, step, values)]
            except FailedError as error:
                planned.append(PlannedStep(name, step.refused(str(error)), values))
        if steps and not any(isinstance(step, Again) for _, step in steps):
            self._last = _Said(phrase, steps, policy)
        return planned

    def _repetition(self, again: Phrase, policy: DialoguePolicy, mode: str | None) -> list[PlannedStep]:
        """`again` must not do what the command itself could not do now."""
        if not self._last or self._last.policy is not policy:
            raise FailedError("no command has been said since the file was loaded")
        phrase, steps, _ = self._last
        if phrase.speaker != again.speaker:
            raise FailedError(f"{phrase.text!r} was said by someone else; say it yourself")
        if phrase.rule not in policy.in_focus(policy.rules_in[mode]):
            raise FailedError(f"{phrase.text!r} does not count in this mode or program")
        if policy.rules[phrase.rule].confirm and not policy.rules[again.rule].confirm:
            raise FailedError(f"{phrase.text!r} must be confirmed; say it again in full")
        values = values_of(phrase)
        return [PlannedStep(name, step, values) for name, step in steps]
