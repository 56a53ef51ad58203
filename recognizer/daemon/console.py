"""Results on stdout, notices on stderr, and on a terminal the live line beneath both."""

import logging
import sys

from recognizer.daemon.messages import Ready, Status
from recognizer.events import Event, Word
from recognizer.text import printable
from recognizer.text.terminal import LiveLine

log = logging.getLogger(__name__)


class Console:
    """Prints a word a line, or with `jsonl` every event. One thread at a time may use it."""

    def __init__(self, jsonl: bool, live: bool = False) -> None:
        self._jsonl = jsonl
        # In a pipeline, the next program's output would run into the line.
        self.line = LiveLine(sys.stderr) if live and sys.stdout.isatty() and sys.stderr.isatty() else None

    def publish(self, event: Event) -> None:
        """Print an event, flushed at once."""
        if self.line:
            self.line.clear()
        if isinstance(event, Status):
            log.info("%s", event.message)
        if self._jsonl and not isinstance(event, Ready):
            _write(event.to_json())
        elif isinstance(event, Word):
            _write(printable(event.word))


def _write(line: str) -> None:
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()
