"""Settings: the defaults in config/default.yaml, then the user's file, then flags."""

import difflib
import functools
import math
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from recognizer.errors import ConfigError
from recognizer.resources import CONFIG
from recognizer.text.yaml_file import TRUTH, Node, read_yaml

MAX_BYTES = 64 * 1024
DEFAULT_SENSITIVITY = 0.5

_Section = TypeVar("_Section")


@dataclass(frozen=True)
class RecognitionConfig:
    """The settings under `recognition`, which steer the search and the verifier. Times are in seconds."""

    sensitivity: Annotated[float, 0, 1] | None
    """None stands for the one that is saved with each profile, or else `DEFAULT_SENSITIVITY`."""
    matcher: Literal["templates", "ele"]
    rapid_match: Literal["auto", "on", "off"]
    second_pass: str | None
    spot: tuple[str, ...]
    alternatives: Annotated[int, 0, 5]
    beam: Annotated[float, 1, math.inf]
    max_delay: Annotated[float, 0.2, 10]
    phrase_pause: Annotated[float, 0.1, 60]
    abandon_pause: Annotated[float, 0.1, 60]


@dataclass(frozen=True)
class ListenConfig:
    """The settings under `listen`: where `cwr-listen` gets its audio and sends its events."""

    device: str | None
    channel: Annotated[int, 1, 64] | None
    format: Literal["text", "jsonl"]
    partials: bool
    dry_run: bool
    allow_missing: bool
    journal: bool
    push_to_talk: str | None
    notify: bool
    tcp: str | None
    unix: Path | None
    token_file: Path | None


@dataclass(frozen=True)
class ServeConfig:
    """The settings under `serve`: the ports and limits of `cwr serve`."""

    wyoming: str | None
    vosk: str | None
    zeroconf: str | None
    workers: Annotated[int, 1, 256]
    origins: tuple[str, ...]
    max_connections: Annotated[int, 1, 100_000]
    idle_seconds: Annotated[float, 0.1, 86_400]


@dataclass(frozen=True)
class Config:
    """Every setting. config/default.yaml explains each."""

    profile: str | None
    voices: tuple[str, ...]
    grammar: Path | None
    commands: Path | None
    recognition: RecognitionConfig
    listen: ListenConfig
    serve: ServeConfig


def load_config(path: Path | None = None) -> Config:
    """The built-in defaults, overlaid with the file at `path`. Paths in a file are relative to it."""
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
    return _section(Config, read_yaml(path, MAX_BYTES), base)


def _section(kind: Any, node: Node, base: Any) -> Any:
    kinds, values = _kinds(kind), dict[str, Any]()
    for key, value in node.pairs():
        if (name := key.text()) not in kinds:
            raise key.error(f"unknown key {name!r}; did you mean {_nearest(name)}?")
        if is_dataclass(kinds[name]):
            values[name] = _section(kinds[name], value, getattr(base, name, None))
            continue
        what, folder = f"{key.where}: {name}", node.path.parent
        values[name] = found = _checked(what, _plain(value), kinds[name])
        if isinstance(found, Path):
            values[name] = folder / found
        elif name == "profile" and found:
            values[name] = _profile(what, found, folder)
        elif name == "second_pass" and found not in (None, "auto", "off"):
            values[name] = str((folder / _checked(what, found, Path | None)).absolute())
        elif name == "voices":
            values[name] = tuple(_profile(what, one, folder) for one in found)
    return replace(base, **values) if base else kind(**values)


def _profile(what: str, text: str, folder: Path) -> str:
    """A profile's name unchanged, or its folder made absolute. A relative one starts from `folder`."""
    is_folder = "/" in text or text in (".", "..")
    return str((folder / _checked(what, text, Path | None)).absolute()) if is_folder else text


def _plain(node: Node) -> Any:
    """A scalar's text, None if it is empty, or a sequence's items."""
    if node.is_list:
        return [[] if item.is_list or item.is_mapping else item.raw.value for item in node.items()]
    return {} if node.is_mapping else None if node.empty else node.raw.value


def _checked(name: str, value: Any, kind: Any) -> Any:
    """`value` converted to the type `kind`. Raises ConfigError, which says what the setting `name` accepts."""
    origin, details = get_origin(kind), get_args(kind)
    if origin is Union and get_origin(details[0]) is Annotated:
        return None if value is None else _checked(name, value, details[0])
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
            return TRUTH[str(value).lower()]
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
