"""The syntax tree of a JSGF grammar."""

from dataclasses import dataclass
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.text import printable


class Place(NamedTuple):
    """A position in a source file, for error messages. Lines and columns count from 1."""

    file: str
    line: int
    column: int

    def after(self, line: int, column: int) -> "Place":
        """Return the place in the file of a line and a column in text that begins here."""
        return Place(self.file, self.line + line - 1, column + (self.column - 1 if line == 1 else 0))

    def error(self, message: str) -> GrammarError:
        """Return an error whose message begins with this place."""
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
    """Items that are said one after another: `a b`."""

    items: tuple["Expansion", ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """Alternatives, each with its weight: `/3/ a | b`."""

    options: tuple[tuple[float, "Expansion"], ...]


@dataclass(frozen=True, slots=True)
class Option:
    """An item that may be left out: `[a]`."""

    item: "Expansion"


@dataclass(frozen=True, slots=True)
class Repeat:
    """An item that may be said many times: `a*` or `a+`."""

    item: "Expansion"
    at_least_once: bool


@dataclass(frozen=True, slots=True)
class Tagged:
    """An item with a tag: `a {tag}`."""

    item: "Expansion"
    tag: str


@dataclass(frozen=True, slots=True)
class Number:
    """The words of a number, whose value is the sum of the addends among them."""

    item: "Expansion"


@dataclass(frozen=True, slots=True)
class Addend:
    """An amount that is added to the enclosing `Number`. Nothing is said for it."""

    value: int


@dataclass(frozen=True, eq=False)
class Rule:
    """A named expansion. Rules compare by identity, since two files may each define the same name."""

    name: str
    public: bool
    body: "Expansion"
    place: Place


Expansion = Token | Reference | Series | Choice | Option | Repeat | Tagged | Number | Addend | Rule
"""A rule stands for itself only inside a number, whose ways of beginning can then share their ends."""


@dataclass(frozen=True)
class Module:
    """One parsed file. `name` is what its `grammar` line declares, if it has one."""

    name: str
    imports: tuple[Reference, ...]
    rules: dict[str, Rule]
    language: str = "en"
    """The language in which its number ranges are spoken, as a tag such as de or pt-BR."""
