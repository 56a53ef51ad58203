"""The action `undo`."""

from recognizer.actions.step import ActionStep, Deadline, FailedError, Resources, StepContext
from recognizer.actions.values import CANCELS, Values
from recognizer.text.yaml_file import Node


class Undo(ActionStep):
    """Takes back the last thing that was said to this listener: an unfinished phrase, or all of one command."""

    KEEPS_RECORDS = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        if not node.flag():
            raise node.error("write `undo: true`, or leave it out")

    def describe(self, values: Values) -> str:
        return f"only the words {values[CANCELS]!r}" if values.get(CANCELS) else "the last row"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str | None:
        if values.get(CANCELS):
            return None
        changes, taken_back = next(filter(None, reversed(resources.memory.changes)), None), list[str]()
        if not changes:
            raise FailedError("this listener has written no row to take back")
        while changes:
            try:
                taken_back += [last.take_back(resources, deadline)] if (last := changes[-1]) else []
            except FailedError as error:
                raise FailedError("; ".join([*(f"took back {one}" for one in taken_back), str(error)])) from None
            changes.pop()
        if not taken_back:
            raise FailedError("it was never written, so nothing was taken back; undo again for the row before it")
        return "; ".join(taken_back)
