"""The base class of all actions, and what an action is given when it is loaded and when it is performed."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from recognizer.actions.slots import TextTemplate, Values
from recognizer.text.yaml_file import Node

DEFAULT_TIMEOUT = 10.0
MAX_TIMES = 1000

_Resource = TypeVar("_Resource")


class FailedError(Exception):
    """An action could not be done, and will not be done later. The message gives the cause and the remedy."""


class Context(NamedTuple):
    """The parts of a commands file that an action may consult while it is loaded."""

    slots: Collection[str]
    """The names of the slots that the command's tags can fill."""
    options: Mapping[str, Node]
    """The options that are written beside the action and apply to it, such as `timeout`."""
    top: Mapping[str, Node]
    """The keys at the top of the file."""

    def flag(self, name: str) -> bool:
        """Whether an option is given and true."""
        return name in self.options and self.options[name].flag()


class Deadline:
    """The time by which one attempt at an action must be over. Any thread may use it.

    A thread cannot be killed, so an action calls `check` before each thing that it does to the world. That keeps an
    action that was reported as failed from going on.
    """

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds
        self.cause = f"stopped after {seconds:g} s; raise `timeout` if it needs longer"

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are negative once it has passed."""
        return self._end - time.monotonic()

    def check(self) -> None:
        """Raise FailedError if it has passed."""
        if self.remaining <= 0:
            raise FailedError(self.cause)


class Resources(contextlib.ExitStack):
    """What actions keep between commands and across reloads, such as the keyboard. It closes them all at the end."""

    def __init__(self) -> None:
        super().__init__()
        self._opened: dict[Hashable, Any] = {}

    def get(self, make: Callable[..., contextlib.AbstractContextManager[_Resource]], *arguments: Hashable) -> _Resource:
        """The result of entering `make(*arguments)`, which is done only the first time that it is asked for."""
        if (make, arguments) not in self._opened:
            self._opened[make, arguments] = self.enter_context(make(*arguments))
        return self._opened[make, arguments]


class ActionStep(ABC):
    """One action of a command. The constructor reads it from the file, and raises ConfigError for a mistake."""

    OPTIONS: ClassVar[tuple[str, ...]] = ("timeout", "deaf")
    """The options that this kind of action obeys. A file is refused if it gives one that no action there obeys."""

    def __init__(self, node: Node, context: Context) -> None:
        options = context.options
        self.seconds = options["timeout"].number(0.01, 86_400) if "timeout" in options else DEFAULT_TIMEOUT
        self.deaf = context.flag("deaf")
        self._templates: list[TextTemplate] = []
        self._slots = context.slots

    def template(self, node: Node, secrets: bool = False) -> TextTemplate:
        """Read text that may hold slots and, with `secrets`, variables of the environment."""
        self._templates.append(TextTemplate(node, self._slots, secrets))
        return self._templates[-1]

    def prepare(self, resources: Resources) -> None:
        """Do what is slow before listening begins, and raise CwrError if the action can never work."""
        for template in self._templates:
            template.check_secrets()

    @abstractmethod
    def describe(self, values: Values) -> str:
        """Say what would be done, with no secret in it."""

    @abstractmethod
    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str | None:
        """Do it, or raise FailedError. What it returns, if anything, is reported in place of `describe`.

        Each call has a thread of its own, and the calls come one after another.
        """


class RepeatCount:
    """The option `times`, for an action that lists it in its `OPTIONS`. It is a number, or text with slots."""

    def __init__(self, context: Context) -> None:
        self._template = None
        if node := context.options.get("times"):
            self._template = TextTemplate(node, context.slots)
            try:
                self.count(dict.fromkeys(context.slots, 0))
            except FailedError as error:
                raise node.error(str(error)) from None

    def describe(self, values: Values) -> str:
        """The end of the action's description, such as ", 3 times"."""
        return f", {times} times" if (times := self._text(values)) else ""

    def count(self, values: Values) -> int:
        """How often to act, which is once if the slot was not said. Raises FailedError if it is no such number."""
        times = self._text(values) or "1"
        if not (times.isdecimal() and len(times) < 10 and int(times) <= MAX_TIMES):
            raise FailedError(f"`times` cannot be {times!r}; give a whole number up to {MAX_TIMES}, in digits")
        return int(times)

    def _text(self, values: Values) -> str:
        return self._template.fill(values) if self._template else ""
