"""Settings: the defaults in config/default.yaml, then the user's file, then flags."""

import difflib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import yaml

from recognizer.errors import ConfigError
from recognizer.resources import CONFIG
from recognizer.text import printable, read_text

MAX_BYTES = 64 * 1024
MAX_DEPTH = 8

_Section = TypeVar("_Section")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class RecognitionConfig:
    sensitivity: Annotated[float, 0, 1]
    matcher: Literal["templates", "ele"]
    rapid_match: Literal["auto", "on", "off"]
    spot: tuple[str, ...]
    beam: Annotated[float, 1, math.inf]
    max_delay: Annotated[float, 0.2, 10]
    phrase_pause: Annotated[float, 0.1, 60]
    abandon_pause: Annotated[float, 0.1, 60]


@dataclass(frozen=True)
class ListenConfig:
    device: str | None
    format: Literal["text", "jsonl"]
    partials: bool
    tcp: str | None
    unix: Path | None
    token_file: Path | None


@dataclass(frozen=True)
class ServeConfig:
    wyoming: str | None
    vosk: str | None
    origins: tuple[str, ...]
    max_connections: Annotated[int, 1, 100_000]
    idle_seconds: Annotated[float, 0.1, 86_400]


@dataclass(frozen=True)
class Config:
    """Every setting. config/default.yaml explains each."""

    profile: str | None
    grammar: Path | None
    recognition: RecognitionConfig
    listen: ListenConfig
    serve: ServeConfig


def load_config(path: Path | None = None) -> Config:
    """The defaults, overlaid with the file at `path`. Paths in a file are relative to it."""
    return _defaults() if path is None else _read(path, _defaults())


def override(section: _Section, **values: Any) -> _Section:
    """A copy of a section with the values that are not None, each checked as if it stood in a file."""
    kinds = _kinds(type(section))
    given = {key: _checked(key, value, kinds[key]) for key, value in values.items() if value is not None}
    return replace(section, **given)  # type: ignore[type-var]


@functools.cache
def _defaults() -> Config:
    return _read(CONFIG / "default.yaml", None)


def _read(path: Path, base: Config | None) -> Config:
    # Composing stops short of PyYAML's typing, which would turn the words yes, off and 010 into other things.
    text = read_text(path, ConfigError, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        _refuse_aliases_and_depth(text, path)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        remedy = "use spaces, not tabs" if "'\\t'" in str(error.problem) else "correct the YAML there"
        raise ConfigError(f"{_at(path, error.problem_mark)}: {error.problem}; {remedy}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two come from escapes such as "\UFFFFFFFF"
        raise ConfigError(f"{printable(str(path))}: {str(error).splitlines()[0]}; write it as plain text") from None
    return _section(Config, root, base, path)


def _refuse_aliases_and_depth(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if isinstance(event, yaml.AliasEvent):
            raise ConfigError(f"{_at(path, event.start_mark)}: aliases are not supported; write the value out")
        if depth > MAX_DEPTH:
            raise ConfigError(f"{_at(path, event.start_mark)}: nested over {MAX_DEPTH} deep; follow default.yaml")


def _section(kind: Any, node: yaml.Node | None, base: Any, path: Path) -> Any:
    kinds, values = _kinds(kind), {}
    for key, value in _entries(node, path):
        name, where = key.value, _at(path, key.start_mark)
        if name not in kinds:
            raise ConfigError(f"{where}: unknown key {name!r}; did you mean {_nearest(name)}?")
        if name in values:
            raise ConfigError(f"{where}: the key {name!r} appears twice; keep one")
        if is_dataclass(kinds[name]):
            values[name] = _section(kinds[name], value, getattr(base, name, None), path)
        else:
            values[name] = _checked(f"{where}: {name}", _plain(value), kinds[name])
            if isinstance(values[name], Path):
                values[name] = path.parent / values[name]
            elif name == "profile" and ("/" in (values[name] or "") or values[name] in (".", "..")):
                values[name] = str((path.parent / _checked(f"{where}: {name}", values[name], Path | None)).absolute())
    return replace(base, **values) if base else kind(**values)


def _entries(node: yaml.Node | None, path: Path) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    if node is None or (isinstance(node, yaml.ScalarNode) and _plain(node) is None):
        return
    if not isinstance(node, yaml.MappingNode) or not all(isinstance(key, yaml.ScalarNode) for key, _ in node.value):
        raise ConfigError(f"{_at(path, node.start_mark)}: expected lines of 'key: value'; follow default.yaml")
    yield from node.value


def _plain(node: yaml.Node) -> Any:
    """A scalar's text, None if it is empty, or a sequence's items."""
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in ("", "~", "null") else node.value
    return (
        [item.value if isinstance(item, yaml.ScalarNode) else [] for item in node.value]
        if isinstance(node, yaml.SequenceNode)
        else {}
    )


def _checked(name: str, value: Any, kind: Any) -> Any:
    """`value` as the type `kind`."""
    origin, details = get_origin(kind), get_args(kind)
    try:
        if origin is Annotated:
            number, low, high = details
            wanted = f"a {'whole ' * (number is int)}number from {low:g} to {high:g}"
            if low <= number(value) <= high:
                return number(value)
        elif origin is Literal:
            wanted = f"one of {', '.join(details)}"
            if value in details:
                return value
        elif origin is tuple:
            wanted = "a list such as [one, two]"
            items = value.split(",") if isinstance(value, str) else () if value is None else value
            if not isinstance(items, dict):
                return tuple(filter(None, map(str.strip, items)))
        elif kind is bool:
            wanted = "true or false"
            return _TRUTH[str(value).lower()]
        else:
            wanted = "a single value, or nothing"
            if value is None:
                return None
            if isinstance(value, str | Path) and "\0" not in str(value):
                return Path(value).expanduser() if Path in details else str(value)
    except (KeyError, TypeError, ValueError, RuntimeError):
        pass
    raise ConfigError(f"{name} cannot be {value!r}; give {wanted}")


def _kinds(section: Any) -> dict[str, Any]:
    return {field.name: field.type for field in fields(section)}


def _nearest(name: str) -> str:
    places = {}
    for key, kind in _kinds(Config).items():
        places[key] = repr(key)
        if is_dataclass(kind):
            places |= {inner: f"{inner!r} under {key!r}" for inner in _kinds(kind)}
    return places[difflib.get_close_matches(name.lower(), places, n=1, cutoff=0)[0]]


def _at(path: Path, mark: Any) -> str:
    return f"{printable(str(path))}:{mark.line + 1}:{mark.column + 1}"
