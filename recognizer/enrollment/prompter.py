"""The person's side of an enrollment: prompts and a level meter on stderr, and single keys from a terminal."""

import contextlib
import os
import select
import sys
import termios
import tty
from collections.abc import Iterator

from recognizer.audio.samples import Samples
from recognizer.text import printable
from recognizer.text.terminal import LiveLine, meter


class Console:
    """`keyboard` is the descriptor to read keys from, if there is one."""

    def __init__(self, keyboard: int | None) -> None:
        self._keyboard = keyboard
        self._line = LiveLine(sys.stderr) if sys.stderr.isatty() else None

    @property
    def has_keys(self) -> bool:
        return self._keyboard is not None

    def say(self, text: str) -> None:
        self.hide_level()
        print(printable(text), file=sys.stderr, flush=True)

    def show_level(self, block: Samples) -> None:
        if self._line:
            self._line.show(f"  {meter(block - block.mean())}")

    def hide_level(self) -> None:
        if self._line:
            self._line.clear()

    def key(self, seconds: float = 0) -> str:
        """The key that was pressed, or is within `seconds`, in lower case. Empty if none."""
        if self._keyboard is None or not select.select([self._keyboard], [], [], seconds)[0]:
            return ""
        return os.read(self._keyboard, 1).decode("ascii", "replace").lower()


@contextlib.contextmanager
def open_console() -> Iterator[Console]:
    """A console that has keys if this process is in the foreground of a terminal, which it then restores."""
    with contextlib.ExitStack() as stack:
        keyboard = None
        with contextlib.suppress(OSError):
            if os.tcgetpgrp(0) == os.getpgrp():
                keyboard = 0
                stack.callback(termios.tcsetattr, keyboard, termios.TCSAFLUSH, termios.tcgetattr(keyboard))
                tty.setcbreak(keyboard)
        console = Console(keyboard)
        stack.callback(console.hide_level)
        yield console
