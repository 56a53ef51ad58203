"""`keys`, `hold`, `release` and `type`: the keyboard."""

import difflib
import re

from recognizer.actions.keyboards import NAMES, open_keyboard
from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, RepeatCount, Resources
from recognizer.text.yaml_file import Node

_ALIASES = {"control": "ctrl", "super": "cmd", "win": "cmd", "meta": "cmd", "escape": "esc", "return": "enter"}
_ALIASES |= {"pageup": "page_up", "pagedown": "page_down", "del": "delete", "plus": "+", "option": "alt"}


def _chords(text: str) -> list[list[str]]:
    """Those of `ctrl+c alt+tab`. Raises FailedError for a name that is no key."""
    chords = [[_ALIASES.get(name, name) for name in re.split(r"(?<=[^+])\+", chord)] for chord in text.lower().split()]
    for name in (name for chord in chords for name in chord):
        if len(name) != 1 and name not in NAMES:
            (nearest,) = difflib.get_close_matches(name, NAMES, n=1, cutoff=0)
            raise FailedError(f"there is no key {name!r}; did you mean {nearest!r}? Text goes under `type`")
    return chords


class _Typing(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        self._texts = [self.template(item) for item in node.items()]

    def prepare(self, resources: Resources) -> None:
        resources.get(open_keyboard)

    def describe(self, values: Values) -> str:
        return " ".join(text.fill(values) for text in self._texts)


class Type(_Typing):
    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        resources.get(open_keyboard).type(self.describe(values))


class _Pressing(_Typing):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        try:
            if not _chords(" ".join(re.sub(r"[^\s+]*\{.+?\}[^\s+]*|^all$", "x", item.text()) for item in node.items())):
                raise FailedError("no key is named; write one such as right or ctrl+c")
        except FailedError as error:
            raise node.error(str(error)) from None


class Keys(_Pressing):
    OPTIONS = (*ActionStep.OPTIONS, "times")

    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        self._times = RepeatCount(context)

    def describe(self, values: Values) -> str:
        return super().describe(values) + self._times.describe(values)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        for chord in _chords(super().describe(values)) * self._times.count(values):
            deadline.check()
            resources.get(open_keyboard).tap(chord)


class Hold(_Pressing):
    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        for chord in _chords(self.describe(values)):
            resources.get(open_keyboard).hold(chord)


class Release(_Pressing):
    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard, text = resources.get(open_keyboard), self.describe(values)
        for chord in [list(keyboard.held)] if text == "all" else _chords(text):
            keyboard.release(chord)
