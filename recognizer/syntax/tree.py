"""The syntax tree of a JSGF grammar."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from recognizer.errors import GrammarError
from recognizer.syntax.graph import Arc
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
    is_quoted: bool = False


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


@dataclass(frozen=True, eq=False)
class Number:
    """A range of numbers, as a graph from node 0 to node 1. The integer marks along a path add up to its value."""

    nodes: int
    arcs: tuple[Arc, ...]
    words: tuple[str, ...]
    """The words of the standard way to say each number."""
    extra_words: tuple[str, ...]
    """The words that only the other ways need, such as "and". A profile may lack them."""
    former_words: tuple[str, ...]
    """The words into which older profiles cut the standard way. A profile that has them all needs no others."""
    spellings: Mapping[str, tuple[str, ...]]
    """For each word, the spellings that sound the same, itself among them. A profile needs only one."""
    has_compounds: bool
    """Whether some number takes several words in the standard way."""
    place: Place


@dataclass(frozen=True, eq=False)
class Rule:
    """A named expansion. Rules compare by identity, since two files may each define the same name."""

    name: str
    public: bool
    body: "Expansion"
    place: Place


Expansion = Token | Reference | Series | Choice | Option | Repeat | Tagged | Number


@dataclass(frozen=True)
class Module:
    """One parsed file. `name` is what its `grammar` line declares, if it has one."""

    name: str
    imports: tuple[Reference, ...]
    rules: dict[str, Rule]
    language: str = "en"
    """The language in which its number ranges are spoken, as a tag such as de or pt-BR."""
