"""Resolves the name of a rule to its definition: in the same grammar, in an imported file, or as a number range."""

import difflib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from recognizer.errors import GrammarError
from recognizer.syntax.numbers import RANGE, spoken
from recognizer.syntax.parser import SPECIAL_RULES, parse
from recognizer.syntax.tree import Module, Place, Reference, Rule
from recognizer.text import printable, read_text

MAX_BYTES = 2 * 1024 * 1024
MAX_FILES = 100

_ENCODING = re.compile(rb"\s*#JSGF[ \t]+\S+[ \t]+([\w-]+)", re.IGNORECASE)
_GRAMMAR_NAME = re.compile(r"[^./\\\0]+(\.[^./\\\0]+)*")


def read_grammar(path: Path) -> str:
    """Return the text of a grammar file. A file that is not Unicode is decoded as its JSGF header says."""
    return read_text(path, GrammarError, MAX_BYTES, _ENCODING)


class Linker:
    """Holds a grammar and everything that it imports, and resolves references among them.

    `source` is JSGF text or a parsed module, and `path` is its file, if it has one. Only a file can import others.
    """

    def __init__(self, source: str | Module, path: Path | None) -> None:
        self._from_file = path is not None
        self._modules: dict[str, Module] = {}
        self._imported: dict[str, dict[str, dict[Rule, None]]] = {}
        self._size = 0
        self.file = str(path or "<grammar>")
        self._ranges: dict[tuple[str, str], Rule] = {}
        self.root = self._add(self._parsed(source, self.file) if isinstance(source, str) else source, self.file)
        for rule in self.root.rules.values() if isinstance(source, Module) else ():
            if rule.place.file not in self._modules:  # a commands file is one module with those that it includes
                self._add(self.root, rule.place.file)

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that were read, if the grammar came from one."""
        return tuple(map(Path, self._modules)) if self._from_file else ()

    def resolve(self, reference: Reference) -> Rule:
        """Return the rule that a reference means in its own file. Local rules hide imported ones and ranges."""
        name, place = reference.name, reference.place
        module, imported = self._modules[place.file], self._imported[place.file]
        grammar, _, simple = name.rpartition(".")
        local = simple if grammar in (module.name, module.name.rpartition(".")[2]) else name
        if local in module.rules:
            return module.rules[local]
        if name in imported:
            rule, *others = imported[name]
            if others:
                raise place.error(f"<{name}> is imported from two grammars; write it as <grammar.{simple}>")
            return rule
        if RANGE.fullmatch(name):
            return self._range(reference, module.language)
        if grammar and local == name:
            return self._public_rules(reference)[0]
        known = [*module.rules, *imported, *SPECIAL_RULES]
        nearest = difflib.get_close_matches(name.upper() if name.upper() in SPECIAL_RULES else name, known, n=1)
        raise place.error(f"<{name}> is not defined; " + (f"did you mean <{nearest[0]}>?" if nearest else "define it"))

    def _range(self, reference: Reference, language: str) -> Rule:
        name, place = reference.name, reference.place
        if (name, language) not in self._ranges:
            self._ranges[name, language] = Rule(name, False, spoken(name, language, place), place)
        return self._ranges[name, language]

    def _parsed(self, text: str, file: str) -> Module:
        self._size += len(text)
        if self._size > MAX_BYTES or len(self._modules) == MAX_FILES:
            limits = f"{MAX_BYTES // 1024:,} KB or {MAX_FILES} files"
            raise GrammarError(f"{printable(self.file)} and its imports are over {limits}; make the grammar smaller")
        return parse(text.removeprefix("\ufeff"), file)

    def _add(self, module: Module, file: str) -> Module:
        self._modules[file] = module
        imported = self._imported[file] = {}
        for statement in {statement.name: statement for statement in module.imports}.values():
            short_name = statement.name.rpartition(".")[0].rpartition(".")[2]
            for rule in self._public_rules(statement):
                for name in (rule.name, f"{short_name}.{rule.name}"):
                    imported.setdefault(name, {})[rule] = None
        return module

    def _public_rules(self, reference: Reference) -> list[Rule]:
        """Return the rules that `<grammar.rule>` or `<grammar.*>` names."""
        grammar, _, name = reference.name.rpartition(".")
        rules = self._module(grammar, reference.place).rules
        if name == "*":
            return [rule for rule in rules.values() if rule.public]
        if name not in rules or not rules[name].public:
            raise reference.place.error(f"the grammar {grammar} has no public rule <{name}>; define it there as public")
        return [rules[name]]

    def _module(self, grammar: str, place: Place) -> Module:
        if not _GRAMMAR_NAME.fullmatch(grammar):
            raise place.error("this names no grammar; write <grammar.rule> or <grammar.*>, for the file grammar.jsgf")
        if not self._from_file:
            raise place.error(f"a grammar given as text cannot import {grammar}; load it from a file")
        remedy = f"put {grammar.rpartition('.')[2]}.jsgf beside this file"
        for path in _files_for(grammar, Path(place.file).parent, self._modules[place.file].name):
            module = self._modules.get(file := str(path)) or self._parsed(read_grammar(path), file)
            if module.name == grammar or "." not in module.name or "." not in grammar:
                return self._modules.get(file) or self._add(module, file)
            remedy = f"{printable(file)} is {module.name}, so correct the name or add {grammar}.jsgf"
        raise place.error(f"the grammar {grammar} is not found; {remedy}")


def _files_for(grammar: str, folder: Path, importer: str) -> Iterator[Path]:
    """Yield the files that could hold an imported grammar, in the order in which to try them.

    Its full name is looked for from `folder` and from the root of the importer's package, then its last part in
    `folder`.
    """
    package = tuple(importer.split(".")[:-1])
    roots = [folder]
    if package and folder.resolve().parts[-len(package) :] == package:
        roots.append(folder.resolve().parents[len(package) - 1])
    stems = [(root, stem) for root in roots for stem in (grammar.replace(".", "/"), grammar)]
    for root, stem in dict.fromkeys([*stems, (folder, grammar.rpartition(".")[2])]):
        for path in (root / f"{stem}.jsgf", root / f"{stem}.gram"):
            if os.path.isfile(path):  # noqa: PTH113 - pathlib raises on impossible names
                yield path
