"""A JSON body, written as YAML with slots in its strings."""

import json
import re
from collections.abc import Callable
from typing import Any

from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep
from recognizer.text.yaml_file import Node

_LITERAL = re.compile(r"true|false|null|-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?")

Body = Callable[[Values, bool], Any]
"""From the slots, and whether to reveal secrets, something for `json.dumps`."""


def body_of(node: Node, step: ActionStep) -> Body:
    """Unquoted numbers, true, false and null keep their type, as does a string that is just a slot with a number."""
    if node.is_mapping:
        fields = {key.text(): body_of(value, step) for key, value in node.pairs()}
        return lambda *given: {key: field(*given) for key, field in fields.items()}
    if node.is_list:
        items = [body_of(item, step) for item in node.items()]
        return lambda *given: [item(*given) for item in items]
    if not getattr(node.raw, "style", None) and _LITERAL.fullmatch(node.text()):
        return lambda *_: json.loads(node.text())
    return step.template(node, secrets=True).value


def encoded(body: Body, values: Values, reveal: bool) -> str:
    return json.dumps(body(values, reveal), ensure_ascii=False)
