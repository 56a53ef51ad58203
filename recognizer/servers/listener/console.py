"""Results on stdout, notices on stderr, and on a terminal the live line beneath both."""

import logging
import sys
import threading

from recognizer.actions.values import slots_as_text
from recognizer.events import REASONS, Action, Event, Phrase, Ready, Rejected, State, Status, Word
from recognizer.text import printable
from recognizer.text.terminal import LiveLine

_OUTCOMES = {"done": "{action}: {detail}", "dry_run": "would {action}: {detail}"}
_STATES = {"mode": "mode: {}", "awake": "awake", "confirming": "confirm {!r}?", "cancelled": "cancelled {!r}"}

log = logging.getLogger(__name__)


class Console:
    """Prints a word a line, or with `jsonl` every event. Any thread may call it.

    A terminal is also shown phrases, refusals and actions, and with `live` a line with the input level and the guess.
    """

    def __init__(self, jsonl: bool, live: bool = False) -> None:
        # In a pipeline, the next program's output would run into the line.
        self._terminal = sys.stdout.isatty() and sys.stderr.isatty()
        self._jsonl = jsonl
        self.live = live and self._terminal
        self._line = LiveLine(sys.stderr)
        self._lock = threading.Lock()

    def show(self, text: str) -> None:
        """Replace the live line."""
        with self._lock:
            self._line.show(text)

    def publish(self, event: Event) -> None:
        """Print an event, flushed at once."""
        with self._lock:
            self._line.clear()
            if self._jsonl and not isinstance(event, Ready):
                _write(event.to_json())
            elif isinstance(event, Word):
                _write(printable(event.word))
            if self._terminal and not self._jsonl and (summary := _summary(event)):
                _write(printable(summary))
            elif isinstance(event, Action) and event.outcome != "done":
                log.info("%r: %s", event.text, _summary(event).strip())
            elif isinstance(event, Status):
                log.info("%s", event.message)


def _summary(event: Event) -> str:
    match event:
        case Phrase():
            slots = slots_as_text(event)
            return f"> {event.text}" + (slots and f"  ({slots})")
        case Action():
            return "  " + _OUTCOMES.get(event.outcome, "{action} {outcome}: {detail}").format_map(vars(event))
        case State():
            return "> " + _STATES[event.state].format(event.text)
        case Rejected():
            if event.text:
                return f"? {REASONS[event.reason]}: {event.text!r}"
            return f"? {REASONS[event.reason]}" + (f"; nearest was {event.nearest!r}" if event.nearest else "")
    return ""


def _write(line: str) -> None:
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()
