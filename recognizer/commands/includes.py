"""Reading a commands file together with the files that it includes."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from recognizer.text.yaml_file import Node, read_yaml

MAX_BYTES = 1024 * 1024
MAX_FILES = 64
_GATHERED = ("include", "commands", "rules", "modes")
"""The keys to which every file adds. Each of the others has one value for all the files."""


class CommandsSource(NamedTuple):
    """What some files say together. Every node knows its own file, for errors and for relative paths."""

    settings: dict[str, Node]
    """The keys at the top that have one value."""
    commands: list[Node]
    rules: list[tuple[Node, Node]]
    modes: tuple[str, ...]


def read_commands(path: Path, known: Collection[str]) -> CommandsSource:
    """Read a file whose top has only `known` keys. Its own commands and modes come first, and its settings win."""
    top = read_yaml(path, MAX_BYTES)
    files = list(_with_included(top, known, (path.resolve(),), {path.resolve()}))
    commands = [item for file in files if "commands" in file for item in _command_list(file["commands"])]
    if not commands:
        raise top.error("'commands' is missing; add it")
    rules = [pair for file in files if "rules" in file for pair in file["rules"].pairs()]
    modes = (mode.text() for file in files if "modes" in file for mode in file["modes"].items())
    return CommandsSource(_settings(files), commands, rules, tuple(dict.fromkeys(modes)))


def _with_included(
    top: Node, known: Collection[str], chain: tuple[Path, ...], seen: set[Path]
) -> Iterator[dict[str, Node]]:
    """The entries of a file, and then of those that it leads to. A file that is reached twice counts once."""
    yield (entries := top.entries(known))
    for item in entries["include"].items() if "include" in entries else ():
        try:
            path = item.file().resolve(strict=True)
        except (OSError, RuntimeError):
            raise item.error(f"there is no file {item.text()!r}; give its path from this file's folder") from None
        if not path.is_file():
            raise item.error(f"{item.text()!r} is not a file; name each commands file to include")
        if path in chain:
            raise item.error(f"{item.text()!r} would include itself; remove this `include`")
        if path not in seen:
            seen.add(path)
            if len(seen) > MAX_FILES:
                raise item.error(f"more than {MAX_FILES} files are included; join some of them")
            yield from _with_included(read_yaml(item.file(), MAX_BYTES), known, (*chain, path), seen)


def _command_list(node: Node) -> list[Node]:
    if not (node.is_list and node.items()):
        raise node.error("expected a list of commands; begin each with: - say: next slide")
    return node.items()


def _settings(files: list[dict[str, Node]]) -> dict[str, Node]:
    settings: dict[str, Node] = {}
    for key, node in (entry for file in files for entry in file.items() if entry[0] not in _GATHERED):
        first = settings.setdefault(key, node)
        if key not in files[0] and _plain(first) != _plain(node):
            raise node.error(f"`{key}` is set otherwise at {first.where}; set it in the main file, which decides")
    return settings


def _plain(node: Node) -> object:
    if node.is_mapping:
        return {key.text(): _plain(value) for key, value in node.pairs()}
    return [_plain(item) for item in node.items()] if node.is_list else node.text()
