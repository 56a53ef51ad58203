"""The base class of all actions, and what an action is given when it is loaded and when it is performed."""

import contextlib
import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from recognizer.actions.slots import Slot, TextTemplate
from recognizer.actions.values import Values
from recognizer.events import Phrase
from recognizer.text.yaml_file import Node

DEFAULT_TIMEOUT = 10.0
MAX_TIMES = 1000
MAX_UNDONE = 1000
POLL_SECONDS = 0.05
"""The longest that an action sleeps before it looks at its deadline again."""

_Resource = TypeVar("_Resource")


class FailedError(Exception):
    """An action could not be done, and will not be done later. The message gives the cause and the remedy."""


class StepContext(NamedTuple):
    """The parts of a commands file that an action may consult while it is loaded."""

    slots: Collection[str]
    """The names of the slots that the command's tags, or some `set`, can fill."""
    options: Mapping[str, Node]
    """The options that are written beside the action and apply to it, such as `timeout`."""
    top: Mapping[str, Node]
    """The keys at the top of the file."""
    kept: frozenset[str] = frozenset()
    """Those of the `slots` that only `set` can fill."""
    actions: Collection[str] = ()
    """The keys of all the command's actions."""

    def flag(self, name: str) -> bool:
        """Whether an option is given and true."""
        return name in self.options and self.options[name].flag()


class Deadline:
    """The time by which one attempt at an action must be over. Any thread may use it.

    A thread cannot be killed, so an action calls `check` before each thing that it does to the world. That keeps an
    action that was reported as failed from going on. `cutoff` gives a time on `time.monotonic`'s clock that
    takes over if it is earlier, as happens when the listener is stopped.
    """

    def __init__(self, seconds: float, late: float = 0.0, cutoff: Callable[[], float] = lambda: math.inf) -> None:
        self.late = late
        """The seconds for which the command waited for its turn, after it was spoken."""
        self.abandoned = False
        """Whether the action has overrun so far that it has been reported as failed already."""
        self.superseded: Callable[[], bool] = lambda: False
        """Whether a later command has been spoken. Speech gives way to it."""
        self.obstacle: Callable[[], str | None] = lambda: None
        """Why the action must not go on, if something other than time has come in its way."""
        self._seconds = seconds
        self._end = time.monotonic() + seconds
        self._cutoff = cutoff

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are negative once it has passed."""
        return min(self._end, self._cutoff()) - time.monotonic()

    @property
    def cut_short(self) -> bool:
        """Whether it has passed early, because the listener is stopping."""
        return self._cutoff() <= min(self._end, time.monotonic())

    @property
    def cause(self) -> str:
        """What to tell the user once it has passed."""
        if self.cut_short:
            return "stopped, because the listener is stopping"
        return f"stopped after {self._seconds:g} s; raise `timeout` if it needs longer"

    def check(self) -> None:
        """Raise FailedError if it has passed, or if there is an obstacle."""
        if cause := self.cause if self.remaining <= 0 else self.obstacle():
            raise FailedError(cause)

    def join(self, thread: threading.Thread, grace: float = 0.0) -> bool:
        """Wait for a thread until `grace` seconds past the deadline, and return whether it has ended."""
        while thread.is_alive() and (left := self.remaining + grace) > 0:
            thread.join(min(left, POLL_SECONDS))
        return not thread.is_alive()


class Undoable(Protocol):
    """Something that an action has done."""

    def take_back(self, resources: "Resources", deadline: Deadline) -> str:
        """Reverse it and say what it was, or raise FailedError."""


@dataclass
class Memory:
    """What commands leave for later ones. It names nothing of one commands file, and so outlasts reloads."""

    kept: dict[str, str] = field(default_factory=dict)
    """The values that `set` has kept."""
    changes: deque[list[Undoable | None]] = field(default_factory=lambda: deque([[]], MAX_UNDONE))
    """What each command has done, up to the one under way. None stands for what was said and not done."""
    last_command: Phrase | None = None
    mode: str | None = None
    """The mode, as far as the commands have got."""


class Resources(contextlib.ExitStack):
    """What actions keep between commands and across reloads, such as the keyboard. It closes them all at the end."""

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self.memory = memory
        self._opened: dict[Hashable, Any] = {}

    def get(self, make: Callable[..., contextlib.AbstractContextManager[_Resource]], *arguments: Hashable) -> _Resource:
        """The result of entering `make(*arguments)`, which is done only the first time that it is asked for."""
        if (make, arguments) not in self._opened:
            self._opened[make, arguments] = self.enter_context(make(*arguments))
        return self._opened[make, arguments]

    def release_all(self) -> None:
        """Let go of whatever is being held down, in each resource that has a `release_all` method of its own."""
        for resource in list(self._opened.values()):
            if hasattr(resource, "release_all"):
                resource.release_all()


class ActionStep(ABC):
    """One action of a command. The constructor reads it from the file, and raises ConfigError for a mistake."""

    OPTIONS: tuple[str, ...] = ("timeout", "deaf")
    """The options that this kind of action obeys. A file is refused if it gives one that no action there obeys."""
    KEEPS_RECORDS = False
    """Whether it only records what was said. Such an action is done however late, and while the listener stops."""
    SENDS_INPUT = False
    """Whether it uses the keyboard or the mouse."""
    RUNS_DRY = False
    """Whether a dry run performs it, since it changes nothing outside cwr and later actions depend on it."""
    undoable = False
    """Whether `undo` takes it back."""

    def __init__(self, node: Node, context: StepContext) -> None:
        options = context.options
        self.seconds = options["timeout"].number(0.01, 86_400) if "timeout" in options else DEFAULT_TIMEOUT
        self.deaf = context.flag("deaf")
        self._templates: list[TextTemplate] = []
        self._slots, self._kept = context.slots, context.kept

    def template(self, node: Node, secrets: bool = False) -> TextTemplate:
        """Read text that may hold slots and, with `secrets`, variables of the environment."""
        self._templates.append(TextTemplate(node, self._slots, secrets))
        return self._templates[-1]

    @property
    def secrets(self) -> list[str]:
        """The values of the variables of the environment that it uses, once `prepare` has passed."""
        return [secret.text(reveal=True) for template in self._templates for secret in template.secrets]

    def require_kept(self, values: Values) -> None:
        """Raise FailedError if it uses a value that has not been set. A row without its bin would be a wrong row."""
        for part in (part for template in self._templates for part in template.parts):
            if isinstance(part, Slot) and part.name in self._kept and part.name not in values:
                raise FailedError(f"{{{part.name}}} has no value yet; first say the command that sets it")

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

    def note_not_done(self, resources: Resources) -> None:  # noqa: B027 - most actions need not know
        """Learn that this action failed or was skipped. It is called before the next command's actions."""


class RepeatCount:
    """The option `times`, for an action that lists it in its `OPTIONS`. It is a number, or text with slots."""

    def __init__(self, context: StepContext) -> None:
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
