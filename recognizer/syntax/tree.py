"""A JSGF file as it is parsed."""

from dataclasses import dataclass
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.text import printable


class Place(NamedTuple):
    file: str
    line: int
    column: int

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


Expansion = Token | Reference | Series | Choice | Option | Repeat | Tagged


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    public: bool
    body: Expansion
    place: Place


@dataclass(frozen=True)
class Module:
    """One file. `name` is what its `grammar` line declares, if it has one."""

    name: str
    imports: tuple[Reference, ...]
    rules: dict[str, Rule]
