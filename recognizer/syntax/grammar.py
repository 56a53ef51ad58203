"""The public `Grammar` class, and the binding of its graph to the words that a profile has enrolled."""

import dataclasses
import os
import re
import shlex
from collections.abc import Container, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from recognizer.errors import GrammarError
from recognizer.syntax.graph import Arc, GrammarGraph, Special
from recognizer.syntax.optimize import connected, optimize
from recognizer.syntax.policy import DialoguePolicy
from recognizer.syntax.tree import Module, Number, Token
from recognizer.text import distinct, fold

if TYPE_CHECKING:
    from recognizer.syntax.linker import Linker

_MAX_NAMED_WORDS = 12
_RHASSPY = {
    r"(-?\d+)\.\.(-?\d+)(,\d+)?": r"<\1-\2>",
    r"\$([^\W\d]\w*)": r"<\1>, and define that rule",
    r"([^\d:][^:]*|):([^:]+)": r"\1 {name=\2}",
}
"""Rhasspy's forms for a range, a list and a substitution, each with ours."""


class Grammar:
    """The phrases that may be said: the public rules of a JSGF text. Mistakes in it raise GrammarError."""

    _flag = "--grammar"
    _policy = DialoguePolicy()

    def __init__(self, text: str) -> None:
        self._build(text, None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Grammar":
        """Read a file, and those beside it that it imports."""
        from recognizer.syntax.linker import read_grammar

        grammar = cls.__new__(cls)
        grammar._build(read_grammar(Path(path)), Path(path))
        return grammar

    @property
    def words(self) -> tuple[str, ...]:
        """The words that its phrases use, once each and as first written. A quoted token counts as one.

        The optional words of its number ranges, such as "and", come last.
        """
        needed = [word for _, terminal in self._terminals for word in _words_of(terminal)]
        return distinct([*needed, *(word for number in _numbers(self) for word in number.extra_words)])

    def _build(self, source: str | Module, path: Path | None) -> "Linker":
        from recognizer.syntax.expansion import expand
        from recognizer.syntax.linker import Linker

        linker = Linker(source, path)
        unoptimized, terminals = expand(linker)
        self._path = path
        self._files = linker.files
        self._language = linker.root.language
        self._graph = optimize(unoptimized)
        used = {arc.label for arc in self._graph.arcs}
        self._terminals = [(rule, terminal) for rule, terminal in terminals if used.issuperset(_words_of(terminal))]
        if not self._terminals:
            rule = next(rule for rule in linker.root.rules.values() if rule.public)
            raise rule.place.error("no phrase with a word in it can be completed; give the rule a way to end")
        return linker


def files_of(grammar: Grammar) -> tuple[Path, ...]:
    """Return the file that a grammar was read from, and those that it imports."""
    return grammar._files


def language_of(grammar: Grammar) -> str:
    """Return the language in which a grammar's numbers are spoken, as a tag such as de or pt-BR."""
    return grammar._language


def missing_words(grammar: Grammar, vocabulary: Sequence[str], rules: Container[str] | None = None) -> tuple[str, ...]:
    """Return the words that `grammar`, or some of its `rules`, need besides those of `vocabulary`."""
    spellings = _spellings(vocabulary)
    terminals = (terminal for rule, terminal in grammar._terminals if rules is None or rule in rules)
    return distinct(word for terminal in terminals for word in _missing(terminal, spellings))


def optional_words(grammar: Grammar, vocabulary: Sequence[str]) -> tuple[str, ...]:
    """Return the words that `grammar` can do without and `vocabulary` lacks. Each adds ways to say its numbers."""
    spellings = _spellings([*vocabulary, *missing_words(grammar, vocabulary)])
    return distinct(
        word for number in _numbers(grammar) for word in _lacking(number, number.words + number.extra_words, spellings)
    )


def compile_grammar(grammar: Grammar, vocabulary: Sequence[str], enroll_command: str = "cwr-enroll") -> GrammarGraph:
    """Return the grammar's graph, with its words spelt as in `vocabulary`.

    The ways to say a number that need an optional word are left out if `vocabulary` lacks it. If any other word is
    missing, this raises a GrammarError that tells the user to run `enroll_command`.
    """
    if missing := missing_words(grammar, vocabulary):
        raise _not_enrolled(grammar, missing, vocabulary, enroll_command)
    spellings = _spellings(vocabulary)
    nodes = grammar._graph.nodes
    arcs = []
    for arc in grammar._graph.arcs:
        if isinstance(arc.label, Special):
            arcs.append(arc)
        elif all(words := [spellings.get(fold(word), "") for word in _split(arc.label, spellings)]):
            source, cost, before = arc.source, arc.cost, arc.before
            for word in words[:-1]:
                arcs.append(Arc(source, nodes, word, cost, before))
                source, cost, before = nodes, 0.0, ()
                nodes += 1
            arcs.append(Arc(source, arc.target, words[-1], cost, before, arc.after))
    return dataclasses.replace(connected(arcs, grammar._graph.ends), policy=grammar._policy)


def grammar_of_words(words: Iterable[str]) -> Grammar:
    """Return a grammar whose phrase is any one of the words, whatever characters they hold."""
    tokens = ('"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"' for word in words)
    return Grammar("public <word> = " + "\n| ".join(tokens) + ";")


def _spellings(vocabulary: Iterable[str]) -> dict[str, str]:
    return {fold(word): word for word in distinct(vocabulary)}


def _split(token: str, spellings: dict[str, str]) -> list[str]:
    """Return the words of a token. A token with spaces is one word if it is enrolled as one."""
    return [token] if fold(token) in spellings else token.split()


def _words_of(terminal: Token | Number) -> tuple[str, ...]:
    return (terminal.text,) if isinstance(terminal, Token) else terminal.words


def _numbers(grammar: Grammar) -> list[Number]:
    return list(dict.fromkeys(terminal for _, terminal in grammar._terminals if isinstance(terminal, Number)))


def _missing(terminal: Token | Number, spellings: dict[str, str]) -> list[str]:
    if isinstance(terminal, Token):
        missing = [word for word in _split(terminal.text, spellings) if fold(word) not in spellings]
        for pattern, ours in _RHASSPY.items() if missing and not terminal.is_quoted else ():
            if found := re.fullmatch(pattern, terminal.text):
                remedy = f"write {found.expand(ours).strip()}, or put it in quotes if it is a word"
                raise terminal.place.error(f"{terminal.text!r} is Rhasspy's syntax; {remedy}")
        return missing
    return _lacking(terminal, terminal.words, spellings) if _lacking(terminal, terminal.former_words, spellings) else []


def _lacking(number: Number, words: Iterable[str], spellings: dict[str, str]) -> list[str]:
    """Return those of a range's `words` that are not enrolled under any spelling."""
    return [word for word in words if spellings.keys().isdisjoint(map(fold, number.spellings[word]))]


def _not_enrolled(
    grammar: Grammar, missing: tuple[str, ...], vocabulary: Sequence[str], enroll_command: str
) -> GrammarError:
    spellings = _spellings(vocabulary)
    place = next(terminal.place for _, terminal in grammar._terminals if _missing(terminal, spellings))
    named, unnamed = missing[:_MAX_NAMED_WORDS], len(missing[_MAX_NAMED_WORDS:])
    words = ", ".join(map(repr, named)) + (f" and {unnamed} more" if unnamed else "")
    arguments = shlex.join((grammar._flag, str(grammar._path)) if grammar._path else named)
    return place.error(f"{words} {'are' if missing[1:] else 'is'} not enrolled; run: {enroll_command} {arguments}")
