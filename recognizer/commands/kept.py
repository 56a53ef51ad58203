"""The action `set`, which keeps values for later commands."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from recognizer.actions.step import ActionStep, Deadline, Resources, StepContext
from recognizer.actions.values import BUILT_IN, Values
from recognizer.text.yaml_file import Node


class _Change(NamedTuple):
    """What one `set` did: the value that each of its names had before, if it had one, and its description."""

    before: dict[str, str | None]
    text: str

    def take_back(self, resources: Resources, deadline: Deadline) -> str:
        """Give the names their former values."""
        _assign(resources, self.before)
        return self.text


class Set(ActionStep):
    """Keeps text under names, which later commands use as slots. It touches nothing, so a dry run does it too."""

    OPTIONS = ()
    KEEPS_RECORDS = True
    RUNS_DRY = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._texts = {key.text(): self.template(value) for key, value in _pairs(node)}
        self._kept -= self._texts.keys()  # a value may be built on its own last one, which is empty at first
        self.undoable = "undo" not in context.actions  # or else no undo could get past it

    def describe(self, values: Values) -> str:
        return ", ".join(f"{name}={text.fill(values)}" for name, text in self._texts.items())

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str:
        kept = resources.memory.kept
        change = _Change({name: kept.get(name) for name in self._texts}, self.describe(values))
        _assign(resources, {name: text.fill(values) for name, text in self._texts.items()})
        if self.undoable:
            resources.memory.changes[-1].append(change)
        return change.text

    def note_not_done(self, resources: Resources) -> None:
        """Forget the old values, or the next row would go to the wrong bin."""
        _assign(resources, dict.fromkeys(self._texts))
        if self.undoable:
            resources.memory.changes[-1].append(None)


def names_kept_by(nodes: Iterable[Node]) -> frozenset[str]:
    """The names that these values of `set` keep."""
    return frozenset(key.text() for node in nodes for key, _ in _pairs(node))


def _pairs(node: Node) -> list[tuple[Node, Node]]:
    if not (node.is_mapping and node.pairs()):
        raise node.error('give each name and its value, as in: set: {bin: "{n}"}')
    for key, _ in node.pairs():
        if key.text() in BUILT_IN or not key.text().replace("-", "_").isidentifier():
            raise key.error(f"a value cannot be called {key.text()!r}; choose one word that is no built-in slot")
    return list(node.pairs())


def _assign(resources: Resources, values: Mapping[str, str | None]) -> None:
    kept = resources.memory.kept
    for name, value in values.items():
        if value is None:
            kept.pop(name, None)
        else:
            kept[name] = value
