"""The two actions that touch nothing: `wait` and `text`."""

import time

from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, Resources
from recognizer.text.yaml_file import Node


class Wait(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        self.seconds = node.number(0, 600)

    def describe(self, values: Values) -> str:
        return f"{self.seconds:g} s"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        time.sleep(self.seconds)


class Text(ActionStep):
    """What a server gives as the transcript. A listener only reports it."""

    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        self._text = self.template(node)

    def describe(self, values: Values) -> str:
        return self._text.fill(values)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str:
        return self.describe(values)
