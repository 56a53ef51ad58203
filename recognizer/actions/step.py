"""What every action is made of."""

import contextlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from recognizer.text.yaml_file import Node

Values = Mapping[str, str | int | float]
"""A phrase's slots, and the `BUILT_IN` ones."""
BUILT_IN = ("text", "speaker", "date", "time")

_Tool = TypeVar("_Tool")
_PART = re.compile(r"(\{\{|\}\}|\$\{\w+\}|\{[^{}\s\"':,]+\})")


class FailedError(Exception):
    """An action could not be done. The message gives the cause and the remedy."""


class TextTemplate:
    """Text with a `{slot}` here and there. With `secrets`, `${NAME}` is a variable of the environment."""

    def __init__(self, node: Node, slots: Collection[str], secrets: bool = False) -> None:
        self._node, self._parts = node, _PART.split(node.text())
        self._secrets = [part[2:-1] for part in self._parts[1::2] if secrets and part[0] == "$"]
        for part in self._parts[1::2]:
            name = part.strip("${}")
            if name and name not in (*slots, *BUILT_IN) and not (secrets and part[0] == "$"):
                raise node.error(
                    f"no tag fills the slot {{{name}}}; add one to `say`, or write {{{{ and }}}} for braces"
                )

    def check_secrets(self) -> None:
        for name in self._secrets:
            if name not in os.environ:
                raise self._node.error(f"the environment has no variable {name}; set it before starting cwr")

    def fill(self, values: Values, escape: Callable[[str], str] = str, reveal: bool = False) -> str:
        """Only slots are escaped, and nothing in them is looked at again. A slot that was not said is empty."""

        def filled(part: str) -> str:
            if not (name := part.strip("${}")):
                return part[0]
            if part[0] == "$" and name in self._secrets:
                return os.environ[name] if reveal else part
            return "$" * (part[0] == "$") + escape(str(values.get(name, "")))

        return "".join(filled(part) if number % 2 else part for number, part in enumerate(self._parts))

    def value(self, values: Values, reveal: bool) -> str | int:
        """A number, if all of it is a slot that holds one."""
        whole = self._parts[1] if self._parts[::2] == ["", ""] else ""
        found = values.get(whole[1:-1])
        return found if isinstance(found, int) else self.fill(values, reveal=reveal)


class Context(NamedTuple):
    """What an action is read in."""

    slots: Collection[str]
    options: Mapping[str, Node]
    """The keys beside it."""
    top: Mapping[str, Node]
    """The keys at the top of the file."""

    def flag(self, name: str) -> bool:
        return name in self.options and self.options[name].flag()


class Resources(contextlib.ExitStack):
    """What actions keep between commands, and across reloads: a keyboard, connections, the rows written."""

    def __init__(self) -> None:
        super().__init__()
        self._tools: dict[Hashable, Any] = {}

    def get(self, make: Callable[..., contextlib.AbstractContextManager[_Tool]], *arguments: Hashable) -> _Tool:
        if (make, arguments) not in self._tools:
            self._tools[make, arguments] = self.enter_context(make(*arguments))
        return self._tools[make, arguments]


class ActionStep(ABC):
    """One action of a command. `__init__` reads it, and may raise ConfigError."""

    def __init__(self, node: Node, context: Context) -> None:
        self.seconds = context.options["timeout"].number(0.01, 86_400) if "timeout" in context.options else 10.0
        self.deaf = context.flag("deaf")
        self._templates: list[TextTemplate] = []
        self._slots = context.slots

    def template(self, node: Node, secrets: bool = False) -> TextTemplate:
        self._templates.append(TextTemplate(node, self._slots, secrets))
        return self._templates[-1]

    def prepare(self, resources: Resources) -> None:
        """Do what is slow, and raise CwrError if it can never work. This comes before listening."""
        for template in self._templates:
            template.check_secrets()

    @abstractmethod
    def describe(self, values: Values) -> str:
        """What would be done, with no secret in it."""

    @abstractmethod
    def perform(self, values: Values, resources: Resources) -> str | None:
        """Do it, or raise FailedError or OSError. It may return something better to say than `describe`."""
