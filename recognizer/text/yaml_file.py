"""Reading YAML that people write by hand.

Every scalar stays text until the caller asks for another type, and every error names its line and column.
"""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from recognizer.errors import ConfigError
from recognizer.text import printable, read_text, suggestion

MAX_DEPTH = 16
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Node(NamedTuple):
    """A value in a YAML file. A method that reads it as some type raises ConfigError if it is not of that type."""

    raw: yaml.Node
    path: Path

    @property
    def where(self) -> str:
        """The value's position, as `file:line:column`."""
        return _at(self.path, self.raw.start_mark)

    @property
    def empty(self) -> bool:
        """Whether the value is missing, or is an unquoted `~` or `null`."""
        return isinstance(self.raw, yaml.ScalarNode) and not self.raw.style and self.raw.value in ("", "~", "null")

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.raw, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.raw, yaml.SequenceNode)

    def error(self, message: str) -> ConfigError:
        """An error to raise about this value, with its position in front of the message."""
        return ConfigError(f"{self.where}: {printable(message)}")

    def text(self) -> str:
        """The value as it was written, without its quotes."""
        if not isinstance(self.raw, yaml.ScalarNode):
            raise self.error("expected text; put it in quotes if it begins with [ or {")
        if "\0" in self.raw.value or any("\ud800" <= letter <= "\udfff" for letter in self.raw.value):
            raise self.error("this escape is no character; remove it")
        return str(self.raw.value)

    def file(self) -> Path:
        """The value as a path. A relative one starts from the YAML file's folder."""
        text = self.text()
        if not text:
            raise self.error("the name of a file is missing; add it")
        path = Path.home() / text[2:] if text.startswith("~/") else self.path.absolute().parent / text
        if {text[0], text[-1]} <= set("“”„‘’‚«»") and not os.path.exists(path):  # noqa: PTH110 - pathlib may raise
            raise self.error("curly quotes would be a part of the file's name; use straight ones, or none")
        return path

    def number(self, low: float, high: float) -> float:
        """The value as a number from `low` to `high`. The decimal mark may be a comma."""
        try:
            if low <= (number := float(self.text().replace(",", "."))) <= high:
                return number
        except ValueError:
            pass
        raise self.error(f"{self.text()!r} will not do; give a number from {low:g} to {high:g}")

    def flag(self) -> bool:
        """The value as a boolean: true, yes or on, or else false, no or off."""
        if self.text().lower() not in TRUTH:
            raise self.error(f"{self.text()!r} will not do; give true or false")
        return TRUTH[self.text().lower()]

    def items(self) -> list["Node"]:
        """The items of a list. Any other value counts as a list of one."""
        return [Node(item, self.path) for item in self.raw.value] if self.is_list else [self]

    def pairs(self) -> list[tuple["Node", "Node"]]:
        """The keys and values of a mapping, in order."""
        if self.empty:
            return []
        if not self.is_mapping or not all(isinstance(key, yaml.ScalarNode) for key, _ in self.raw.value):
            raise self.error("expected lines of 'key: value'; check the indentation, and the space after each colon")
        pairs, seen = [(Node(key, self.path), Node(value, self.path)) for key, value in self.raw.value], set()
        for key, _ in pairs:
            if key.raw.value in seen:
                raise key.error(f"the key {key.raw.value!r} appears twice; keep one")
            seen.add(key.raw.value)
        return pairs

    def entries(self, known: Collection[str], *needed: str) -> dict[str, "Node"]:
        """The values of a mapping whose keys are all `known`, and include those `needed`."""
        entries = {}
        for key, value in self.pairs():
            if key.text() not in known:
                remedy = suggestion(key.text(), known) or f"the keys here are {', '.join(known)}"
                raise key.error(f"unknown key {key.text()!r}; {remedy}")
            entries[key.text()] = value
        for name in needed:
            if name not in entries:
                raise self.error(f"{name!r} is missing; add it")
        return entries


def read_yaml(path: Path, max_bytes: int) -> Node:
    # Composing stops short of PyYAML's typing, which would turn the words yes, off and 010 into other things.
    """The top node of a YAML file. Raises ConfigError if the file is unreadable, too large or malformed."""
    text = read_text(path, ConfigError, max_bytes).replace("\N{NO-BREAK SPACE}", " ")
    try:
        _refuse_aliases_and_depth(text, path)
        start = yaml.Mark(str(path), 0, 0, 0, None, 0)
        return Node(yaml.compose(text, yaml.BaseLoader) or yaml.ScalarNode("", "", start, start), path)
    except yaml.MarkedYAMLError as error:
        remedy = "correct the YAML there; text that begins with [ or {, or holds a colon, needs quotes"
        remedy = "use spaces, not tabs" if "'\\t'" in str(error.problem) else remedy
        raise ConfigError(f"{_at(path, error.problem_mark)}: {error.problem}; {remedy}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two come from escapes such as "\UFFFFFFFF"
        raise ConfigError(f"{printable(str(path))}: {str(error).splitlines()[0]}; write it as plain text") from None


def _refuse_aliases_and_depth(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if isinstance(event, yaml.AliasEvent):
            raise ConfigError(f"{_at(path, event.start_mark)}: aliases are not supported; write the value out")
        if depth > MAX_DEPTH:
            raise ConfigError(f"{_at(path, event.start_mark)}: nested over {MAX_DEPTH} deep; flatten it")


def _at(path: Path, mark: Any) -> str:
    return f"{printable(str(path))}:{mark.line + 1}:{mark.column + 1}"
