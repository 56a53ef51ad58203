"""The body of an MQTT message or an HTTP request: JSON that is written as YAML, or text."""

import json
import re
from collections.abc import Callable
from typing import Any, Protocol

from recognizer.actions.slots import Part, Secret, Slot, TextTemplate, fill_part, is_bare_slot, lacks_colon
from recognizer.actions.step import ActionStep
from recognizer.actions.values import Value, Values, all_said
from recognizer.text.yaml_file import Node

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]{1,17})?")
_DECIMAL = re.compile(r"-?[0-9]{1,17}\.[0-9]{1,17}")
_BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
_ALWAYS_TEXT = ("text", "speaker")

_Builder = Callable[[Values, bool], Any]
"""Makes something for `json.dumps`, given the slots and whether to reveal secrets."""


class Body(Protocol):
    """Something to send, with slots in it."""

    is_json: bool

    def fill(self, values: Values, reveal: bool = False) -> str:
        """The text to send. Secrets are shown only if `reveal` is set."""


class JsonBody:
    """JSON that is written as YAML. Unquoted numbers, `true`, `false` and `null` keep their types."""

    is_json = True

    def __init__(self, node: Node, step: ActionStep) -> None:
        self._build = _builder(node, step)

    def fill(self, values: Values, reveal: bool = False) -> str:
        return json.dumps(self._build(values, reveal), ensure_ascii=False)


class TextBody:
    """Text whose slots and secrets are passed through `escape`, or are escaped for JSON if the text is JSON."""

    def __init__(self, template: TextTemplate, escape: Callable[[str], str] = str) -> None:
        self._template = template
        self.is_json = template.is_json
        self._escape = _in_json if self.is_json else escape

    def fill(self, values: Values, reveal: bool = False) -> str:
        return "".join(self._fill_part(part, values, reveal) for part in self._template.parts)

    def _fill_part(self, part: Part, values: Values, reveal: bool) -> str:
        if reveal and isinstance(part, Secret):
            return self._escape(part.text(reveal))
        return fill_part(part, values, self._escape)


def is_structure(node: Node) -> bool:
    """Whether it is a list or a mapping, and not text or a slot without quotes."""
    return node.is_list or (node.is_mapping and not is_bare_slot(node))


def _in_json(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)[1:-1]


def _builder(node: Node, step: ActionStep) -> _Builder:
    if node.is_list:
        return _list_builder(node, step)
    if is_structure(node):
        return _object_builder(node, step)
    if not node.is_mapping and not getattr(node.raw, "style", None):
        constant = None if node.text() == "null" else _typed(node.text())
        if not isinstance(constant, str):
            return lambda *_: constant
    template = step.template(node, secrets=True)
    return lambda values, reveal: _scalar(template, values, reveal)


def _object_builder(node: Node, step: ActionStep) -> _Builder:
    fields = []
    for key, value in node.pairs():
        if lacks_colon(key, value):
            raise key.error(f"{key.text()!r} has no value; write `key: value`, with a space after the colon")
        fields.append((step.template(key, secrets=True), _builder(value, step)))
    return lambda values, reveal: {key.fill(values, reveal=reveal): build(values, reveal) for key, build in fields}


def _list_builder(node: Node, step: ActionStep) -> _Builder:
    """A list that holds nothing but a slot gets an item for each time that the slot was said."""
    items = node.items()
    if len(items) == 1 and not is_structure(items[0]) and (name := _sole_slot(step.template(items[0], secrets=True))):
        return lambda values, _: [_typed(value) for value in all_said(values, name)]
    builders = [_builder(item, step) for item in items]
    return lambda *given: [build(*given) for build in builders]


def _scalar(template: TextTemplate, values: Values, reveal: bool) -> Value | bool:
    """A string, unless it is a slot that holds a number or a boolean, or slots around a decimal point."""
    if (name := _sole_slot(template)) and len(said := all_said(values, name)) == 1:
        return _typed(said[0])
    text = template.fill(values, reveal=reveal)
    slots = [part for part in template.parts if isinstance(part, Slot)]
    if slots and all(slot.separator is None for slot in slots) and not template.secrets:
        return float(text) if "." in template.literal and _DECIMAL.fullmatch(text) else text
    return text


def _sole_slot(template: TextTemplate) -> str | None:
    match template.parts:
        case [Slot(name, None)] if name not in _ALWAYS_TEXT:
            return name
    return None


def _typed(value: Value) -> Value | bool:
    if isinstance(value, str):
        return json.loads(value) if _NUMBER.fullmatch(value) else _BOOLEANS.get(value, value)
    return value
