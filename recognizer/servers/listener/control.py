"""The lines that clients send, and the replies that they get."""

import json
from dataclasses import dataclass
from typing import Any

from recognizer.errors import CwrError
from recognizer.events import json_line

COMMANDS = {
    "status": None,
    "pause": None,
    "resume": None,
    "reload": None,
    "mode": "name",
    "grammar": "path",
    "recent": None,
    "confirm": None,
    "correct": "text",
}
"""Each command, and the key of its argument."""
LESSONS = ("confirm", "correct")


@dataclass(frozen=True)
class Command:
    """A request to a listener. Only `grammar` may go without its argument, which then means no grammar."""

    name: str
    argument: str | None = None
    utterance: int | None = None
    """For `confirm` and `correct`, one of the numbers that `recent` lists."""

    @classmethod
    def from_message(cls, message: dict[str, Any]) -> "Command":
        """Check what a client sent. Keys that we do not know are ignored."""
        name = message.get("command")
        if not isinstance(name, str) or name not in COMMANDS:
            raise CwrError(f'expected a line like {{"command": "status"}}; the commands are {", ".join(COMMANDS)}')
        key, utterance = COMMANDS[name], message.get("utterance") if name in LESSONS else None
        if not (utterance is None or type(utterance) is int):
            raise CwrError('"utterance" must be a whole number; the command recent lists them')
        if key is None or (name == "grammar" and message.get(key, "") is None):
            return cls(name, None, utterance)
        argument = message.get(key)
        if not isinstance(argument, str) or not argument.strip() or "\0" in argument:
            raise CwrError(f'{name} needs "{key}"; give it as a string')
        return cls(name, argument, utterance)

    def to_message(self) -> dict[str, Any]:
        """What a client sends."""
        key = COMMANDS[self.name]
        chosen = {} if self.utterance is None else {"utterance": self.utterance}
        return {"command": self.name} | ({key: self.argument} if key else {}) | chosen


def parse_object(line: bytes | str) -> dict[str, Any]:
    """The JSON object on a line. Anything else gives an empty one."""
    try:
        message = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return message if isinstance(message, dict) else {}


def reply(**fields: Any) -> str:
    """The answer to a command. It is a refusal if it has an `error`."""
    return json_line({"type": "reply", "ok": "error" not in fields, **fields})
