"""The action `undo`, and the history that it works through."""

import contextlib
from collections import deque
from collections.abc import Iterator
from typing import Protocol

from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, Resources
from recognizer.actions.values import CANCELS, Values
from recognizer.text.yaml_file import Node

_MAX_UNDONE = 1000


class Undoable(Protocol):
    """Something that an action has done."""

    def take_back(self, resources: Resources, deadline: Deadline) -> str:
        """Reverse it and say what it was, or raise FailedError."""


@contextlib.contextmanager
def undo_history() -> Iterator[deque[Undoable | None]]:
    """The resource that holds what can be taken back, oldest first. None stands for what was said and not done."""
    yield deque(maxlen=_MAX_UNDONE)


class Undo(ActionStep):
    """Takes back the last thing that was said to this listener: an unfinished phrase, a row, or kept values."""

    KEEPS_RECORDS = True

    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        if not node.flag():
            raise node.error("write `undo: true`, or leave it out")

    def describe(self, values: Values) -> str:
        return f"only the words {values[CANCELS]!r}" if values.get(CANCELS) else "the last row"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str | None:
        if values.get(CANCELS):
            return None
        if not (history := resources.get(undo_history)):
            raise FailedError("this listener has written no row to take back")
        if not (last := history[-1]):
            history.pop()
            raise FailedError("it was never written, so nothing was taken back; undo again for the row before it")
        description = last.take_back(resources, deadline)
        history.pop()
        return description
