"""Text in a commands file that has `{slots}` in it, and the values that fill them."""

import os
import re
from collections.abc import Callable, Collection, Mapping

from recognizer.text.yaml_file import Node

Values = Mapping[str, str | int | float]
"""A phrase's slots, and the `BUILT_IN` ones."""
BUILT_IN = ("text", "speaker", "date", "time")

_PART = re.compile(r"(\{\{|\}\}|\$\{\w+\}|\{[^{}\s\"':,]+\})")


class TextTemplate:
    """Text with a `{slot}` here and there. With `secrets`, `${NAME}` is a variable of the environment."""

    def __init__(self, node: Node, slots: Collection[str], secrets: bool = False) -> None:
        self._node, self._parts = node, _PART.split(node.text())
        self._secrets = [part[2:-1] for part in self._parts[1::2] if secrets and part[0] == "$"]
        for part in self._parts[1::2]:
            name = part.strip("${}")
            if name and name not in (*slots, *BUILT_IN) and not (secrets and part[0] == "$"):
                raise node.error(
                    f"no tag fills the slot {{{name}}}; add one to `say`, or write {{{{ and }}}} for braces"
                )

    def check_secrets(self) -> None:
        for name in self._secrets:
            if name not in os.environ:
                raise self._node.error(f"the environment has no variable {name}; set it before starting cwr")

    def fill(self, values: Values, escape: Callable[[str], str] = str, reveal: bool = False) -> str:
        """Only slots are escaped, and nothing in them is looked at again. A slot that was not said is empty."""

        def filled(part: str) -> str:
            if not (name := part.strip("${}")):
                return part[0]
            if part[0] == "$" and name in self._secrets:
                return os.environ[name] if reveal else part
            return "$" * (part[0] == "$") + escape(str(values.get(name, "")))

        return "".join(filled(part) if number % 2 else part for number, part in enumerate(self._parts))

    def value(self, values: Values, reveal: bool) -> str | int:
        """A number, if all of it is a slot that holds one."""
        whole = self._parts[1] if self._parts[::2] == ["", ""] else ""
        found = values.get(whole[1:-1])
        return found if isinstance(found, int) else self.fill(values, reveal=reveal)
