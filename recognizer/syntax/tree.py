"""A JSGF file as it is parsed."""

from dataclasses import dataclass
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.text import printable


class Place(NamedTuple):
    file: str
    line: int
    column: int

    def after(self, line: int, column: int) -> "Place":
        """The place in the file of a line and a column in text that begins here."""
        return Place(self.file, self.line + line - 1, column + (self.column - 1 if line == 1 else 0))

    def error(self, message: str) -> GrammarError:
        """An error that points here."""
        return GrammarError(printable(f"{self.file}:{self.line}:{self.column}: {message}"))


@dataclass(frozen=True, slots=True)
class Token:
    """A word, or the words between quotes."""

    text: str
    place: Place


@dataclass(frozen=True, slots=True)
class Reference:
    """The name of a rule, as used or imported."""

    name: str
    place: Place


@dataclass(frozen=True, slots=True)
class Series:
    items: tuple["Expansion", ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """Alternatives, each with its weight."""

    options: tuple[tuple[float, "Expansion"], ...]


@dataclass(frozen=True, slots=True)
class Option:
    item: "Expansion"


@dataclass(frozen=True, slots=True)
class Repeat:
    item: "Expansion"
    at_least_once: bool


@dataclass(frozen=True, slots=True)
class Tagged:
    item: "Expansion"
    tag: str


@dataclass(frozen=True, slots=True)
class Number:
    """The words of a number, whose value is the sum of the addends among them."""

    item: "Expansion"


@dataclass(frozen=True, slots=True)
class Addend:
    value: int


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    public: bool
    body: "Expansion"
    place: Place


Expansion = Token | Reference | Series | Choice | Option | Repeat | Tagged | Number | Addend | Rule
"""A rule stands for itself only inside a number, whose ways of beginning can then share their ends."""


@dataclass(frozen=True)
class Module:
    """One file. `name` is what its `grammar` line declares, if it has one."""

    name: str
    imports: tuple[Reference, ...]
    rules: dict[str, Rule]
    language: str = "en"
    """How numbers are spoken."""
