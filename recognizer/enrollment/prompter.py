"""The terminal's side of an enrollment: prompts and a level meter on stderr, and single key presses."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from recognizer.audio.samples import Samples
from recognizer.audio.speaker import play
from recognizer.errors import AudioError
from recognizer.system import single_keys
from recognizer.text import printable
from recognizer.text.terminal import LiveLine, meter, wrapped


class TerminalPrompter:
    """A `Prompter` for a terminal. `keys(seconds)` waits for a key press, and is None if there is no keyboard."""

    def __init__(self, keys: Callable[[float], str] | None) -> None:
        self._keys = keys
        self._line = LiveLine(sys.stderr) if sys.stderr.isatty() else None

    @property
    def has_keys(self) -> bool:
        return self._keys is not None

    def introduce(self, microphone: str) -> None:
        """Name the microphone and explain the keys."""
        keys = "r redoes the last take, p plays it, s skips one, space pauses and goes on, " if self.has_keys else ""
        self.say(f"Recording from {microphone}. Keys: {keys}Ctrl-C stops and keeps the finished takes.")

    def prompt(self, number: int, total: int, text: str) -> None:
        self.say(f"[{number}/{total}] {text}")

    def pause(self, number: int, total: int, text: str) -> None:
        self.say("  paused, until you go on")

    def say(self, text: str) -> None:
        self.hide_level()
        print(wrapped(printable(text), sys.stderr), file=sys.stderr, flush=True)

    def show_level(self, block: Samples) -> None:
        if self._line:
            self._line.show(f"  {meter(block - block.mean())}")

    def hide_level(self) -> None:
        """Erase the level meter, so that a line can be printed in its place."""
        if self._line:
            self._line.clear()

    def key(self, seconds: float = 0) -> str:
        return self._keys(seconds).lower() if self._keys else ""

    def play(self, samples: Samples, rate: int) -> None:
        try:
            play(samples, rate)
        except AudioError as error:
            self.say(f"  {error}")


@contextlib.contextmanager
def open_prompter() -> Iterator[TerminalPrompter]:
    """Yield a prompter that reads keys without waiting for Enter, and restore the terminal afterwards."""
    with single_keys() as keys:
        prompter = TerminalPrompter(keys)
        try:
            yield prompter
        finally:
            prompter.hide_level()
