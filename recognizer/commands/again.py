"""The action `again`, which stands for the actions of the last command."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from recognizer.actions.step import ActionStep, Deadline, FailedError, Memory, RepeatCount, Resources, StepContext
from recognizer.actions.values import Values, values_of
from recognizer.events import Phrase
from recognizer.syntax.policy import DialoguePolicy
from recognizer.text.yaml_file import TRUTH, Node

Steps = Sequence[tuple[str, ActionStep]]
"""The actions of a command in order, each with the key that names it in the file."""


class PlannedStep(NamedTuple):
    """One action to perform, with the slots and the rule of the phrase that it belongs to."""

    name: str
    step: ActionStep
    values: Values
    rule: str


class Again(ActionStep):
    """`again: true`, or a count. `plan` replaces it, so it is itself performed only when nothing is repeated."""

    OPTIONS = ("times",)

    def __init__(self, node: Node, context: StepContext) -> None:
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


def plan(phrase: Phrase, steps: Mapping[str, Steps], policy: DialoguePolicy, memory: Memory) -> list[PlannedStep]:
    """List the actions of a phrase, and remember it for `again`. `steps` are the actions of every rule."""
    planned, own = list[PlannedStep](), _steps_of(phrase, steps)
    for one in own:
        if not isinstance(one.step, Again):
            planned.append(one)
            continue
        try:
            repeated = _steps_of(_repeatable(phrase, policy, memory), steps)
            planned += repeated * one.step.times.count(one.values) or [one]
        except FailedError as error:
            planned.append(one._replace(step=one.step.refused(str(error))))
    if own and not any(isinstance(one.step, Again) for one in own):
        memory.last_command = replace(phrase, cancels=None)  # a repeated undo goes further back
    return planned


def _steps_of(phrase: Phrase, steps: Mapping[str, Steps]) -> list[PlannedStep]:
    values = values_of(phrase)
    return [PlannedStep(name, step, values, phrase.rule) for name, step in steps[phrase.rule]]


def _repeatable(again: Phrase, policy: DialoguePolicy, memory: Memory) -> Phrase:
    """The last command. `again` must not do what that could not do itself now."""
    if not (last := memory.last_command):
        raise FailedError("no command has been said yet")
    if last.speaker != again.speaker:
        raise FailedError(f"{last.text!r} was said by someone else; say it yourself")
    if last.rule not in policy.in_focus(policy.rules_in[policy.mode_for(memory.mode)]):
        raise FailedError(f"{last.text!r} does not count in this mode, program or file")
    if policy.rules[last.rule].confirm and not policy.rules[again.rule].confirm:
        raise FailedError(f"{last.text!r} must be confirmed; say it again in full")
    return last
