"""Reads the settings that clients send. Many send what a form or a file gave them, so a value may arrive as text."""

import contextlib
import json
import math
from typing import Any

from recognizer.errors import CwrError
from recognizer.text.yaml_file import TRUTH


def as_number(name: str, value: Any) -> float:
    """Return a finite number, given as one or as text. `name` is the setting's, for the error."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(number := float(value)):
            return number
    raise CwrError(f"{name} is not a number; send one in place of {value!r:.40}")


def as_flag(name: str, value: Any) -> bool:
    """Return a truth value, given as one, as a number, or as text such as "false" or "0"."""
    if isinstance(value, str) and (word := value.strip().lower()) in TRUTH:
        return TRUTH[word]
    with contextlib.suppress(CwrError):
        return as_number(name, value) != 0
    raise CwrError(f"{name} is not true or false; send one of those in place of {value!r:.40}")


def as_texts(name: str, value: Any) -> list[str]:
    """Return a list of strings, given as one or as its JSON text. An empty value is an empty list."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError, RecursionError):
            value = json.loads(value)
    if not value:
        return []
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return value
    raise CwrError(f'{name} is not a list of strings; send one such as ["yes", "no"]')
