"""Text in a commands file that has `{slots}` and `${SECRETS}` in it."""

import json
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from recognizer.actions.values import BUILT_IN, Values, all_said, as_text
from recognizer.errors import CwrError
from recognizer.text import suggestion
from recognizer.text.yaml_file import Node

_TOKEN = re.compile(r"(\{\{|\}\}|\$\{\s*\w+\s*\}|\{[^{}]+\}|[{}])")
_ONE_WORD = re.compile(r"[^\s\"':,]+|\w+\s*=\s*\w+")
_FILTER = re.compile(r"\s*[A-Za-z]\S*")
"""What follows a bar in other template languages, such as `upper`."""
_BETWEEN_CHORDS = re.compile(r"(?<![\s+])\s+(?![\s+])")


class Slot(NamedTuple):
    """A place in an action's text for a value, written `{name}` or `{name|separator}`."""

    name: str
    separator: str | None = None


class Secret(NamedTuple):
    """`${NAME}`, a variable of the environment whose value no event may show."""

    name: str

    def text(self, reveal: bool) -> str:
        return os.environ[self.name] if reveal else f"${{{self.name}}}"


Part = str | Slot | Secret


class TextTemplate:
    """Text to fill in. The constructor raises ConfigError if it names a slot that is neither built in nor in `slots`.

    `${NAME}` is a secret only where `secrets` is set. Elsewhere it is a dollar sign and a slot.
    """

    def __init__(self, node: Node, slots: Collection[str], secrets: bool = False) -> None:
        self._node = node
        self._slots = (*slots, *BUILT_IN)
        tokens = _TOKEN.split(f"{{{node.pairs()[0][0].text()}}}" if is_bare_slot(node) else node.text())
        self.parts: list[Part] = []
        for number, token in enumerate(_with_json_braces(tokens)):
            self.parts += filter(None, self._read(token, secrets) if number % 2 else [token])

    @property
    def literal(self) -> str:
        """The text without its slots and secrets."""
        return "".join(part for part in self.parts if isinstance(part, str))

    @property
    def secrets(self) -> list[Secret]:
        """The variables of the environment that it uses."""
        return [part for part in self.parts if isinstance(part, Secret)]

    @property
    def is_json(self) -> bool:
        """Whether it is a JSON object or array that is written out as text."""
        try:
            sample = json.loads("".join(part if isinstance(part, str) else "1" for part in self.parts))
        except (ValueError, RecursionError):
            return False
        return isinstance(sample, dict | list)

    def check_secrets(self) -> None:
        """Raise ConfigError if the environment lacks one."""
        for secret in self.secrets:
            if secret.name not in os.environ:
                raise self._node.error(f"the environment has no variable {secret.name}; set it before starting cwr")

    def fill(self, values: Values, escape: Callable[[str], str] = str, reveal: bool = False) -> str:
        """The text with its slots passed through `escape`, and its secrets shown only if `reveal` is set.

        A slot that was not said is empty. Braces in a value are never read as another slot.
        """
        return "".join(fill_part(part, values, escape, reveal) for part in self.parts)

    def fill_chords(self, values: Values) -> str:
        """Fill a list of chords. One whose slot was said several times is written once for each value."""
        chords: list[list[Part]] = [[]]
        for part in self.parts:
            first, *others = _BETWEEN_CHORDS.split(part) if isinstance(part, str) else [part]
            chords[-1].append(first)
            chords += ([other] for other in others)
        return " ".join(text for chord in chords for text in _once_for_each_value(chord, values))

    def _read(self, token: str, secrets: bool) -> list[Part]:
        """The meaning of something in braces."""
        if token in ("{{", "}}", "{", "}"):
            return [token[0]]
        if token.startswith("$"):
            return [Secret(token[2:-1].strip())] if secrets else ["$", *self._read(token[1:], secrets)]
        inside = token[1:-1]
        name, bar, separator = inside.partition("|")
        if name.strip() in self._slots:
            if _FILTER.fullmatch(separator):
                raise self._node.error(f"{token} is no slot; a bar is followed by a separator, as in {{{name}|, }}")
            return [Slot(name.strip(), separator if bar else None)]
        name, colon, rest = inside.partition(":")
        if colon and name in self._slots and not rest.startswith(" "):
            raise self._node.error(f"a slot cannot have a format; write {{{name}}}, or {{{{ and }}}} for braces")
        if _ONE_WORD.fullmatch(name := inside.partition("|")[0].strip()):
            remedy = suggestion(name, self._slots) or "add one to `say`, or write {{ and }} for braces"
            raise self._node.error(f"no tag fills the slot {{{name}}}; {remedy}")
        return [token]


def fill_part(part: Part, values: Values, escape: Callable[[str], str] = str, reveal: bool = False) -> str:
    """The text of one part of a template. Only a slot is passed through `escape`."""
    if isinstance(part, Slot):
        return as_text(all_said(values, part.name), part.separator, escape)
    return part.text(reveal) if isinstance(part, Secret) else part


def is_bare_slot(node: Node) -> bool:
    """Whether it is `{state}` without quotes, which YAML reads as a mapping with one key and no value."""
    if not node.is_mapping or len(pairs := node.pairs()) != 1:
        return False
    return lacks_colon(*pairs[0]) and ":" not in pairs[0][0].text()


def lacks_colon(key: Node, value: Node) -> bool:
    """Whether an entry of a mapping in braces is a key alone."""
    source = key.raw.end_mark.buffer or ""
    return value.empty and ":" not in source[key.raw.end_mark.pointer : value.raw.end_mark.pointer]


def _with_json_braces(tokens: Sequence[str]) -> list[str]:
    """Turn `}}` into plain text where it closes two single braces, as at the end of `{"a": {"b": 1}}`.

    Every second token is something in braces, and those between are plain text.
    """
    tokens = [*tokens]
    unclosed = sum((token in ("{", "{{")) - (token in ("}", "}}")) for token in tokens[1::2])
    opened: list[str] = []
    for number in range(1, len(tokens), 2):
        if tokens[number] in ("{", "{{"):
            opened.append(tokens[number])
        elif tokens[number] == "}}" and unclosed > 0 and opened[-2:] == ["{", "{"]:
            tokens[number + 1] = "}" + tokens[number + 1]
            unclosed -= 1
            del opened[-2:]
        elif tokens[number] in ("}", "}}"):
            del opened[-1:]
    return tokens


def _once_for_each_value(chord: Sequence[Part], values: Values) -> Iterator[str]:
    names = [part.name for part in chord if isinstance(part, Slot) and part.separator is None]
    repeated = {name: said for name in names if len(said := all_said(values, name)) > 1}
    if len(set(map(len, repeated.values()))) > 1:
        raise CwrError(f"the slots {' and '.join(repeated)} share a chord; say them equally often")
    for own in zip(*repeated.values(), strict=True) if repeated else [()]:
        once = {**values, **dict(zip(repeated, own, strict=True))}
        yield "".join(fill_part(part, once) for part in chord)
