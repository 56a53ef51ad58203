"""The two actions that touch nothing: `wait` and `text`."""

import time

from recognizer.actions.step import DEFAULT_TIMEOUT, POLL_SECONDS, ActionStep, Deadline, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.text.yaml_file import Node


class Wait(ActionStep):
    """Lets some seconds pass before the next action."""

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._length = node.number(0, 600)
        if "timeout" in context.options and self.seconds < self._length:
            raise node.error("this wait is longer than its `timeout`; raise that, or give it only to other actions")
        self.seconds = self._length + DEFAULT_TIMEOUT

    def describe(self, values: Values) -> str:
        return f"{self._length:g} s"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        end = time.monotonic() + self._length
        while (left := end - time.monotonic()) > 0:
            deadline.check()
            time.sleep(min(left, POLL_SECONDS))


class Text(ActionStep):
    """Gives the transcript that a server reports for the command. A listener only reports it."""

    KEEPS_RECORDS = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._text = self.template(node)

    def describe(self, values: Values) -> str:
        return self._text.fill(values)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        """The event that reports it is all there is to do."""
