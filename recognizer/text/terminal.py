"""The level meter, and the line at the foot of a terminal that shows it."""

import math
import os
import unicodedata
from typing import TextIO

import numpy as np

from recognizer.text import printable

WIDTH = 20
FLOOR_DB = -60.0
CLIPPING = 0.99


def level_of(samples: np.ndarray) -> float:
    """The peak of a block, from 0 at -60 dB to 1 at full scale."""
    peak = float(np.abs(samples).max(initial=0.0))
    return max(0, 1 - 20 * math.log10(min(peak, 1.0)) / FLOOR_DB) if peak > 0 else 0.0


def meter(samples: np.ndarray) -> str:
    """A bar of fixed width for a block's level. It ends in ! when the block clips."""
    clips = np.abs(samples).max(initial=0.0) >= CLIPPING
    return f"[{'#' * round(WIDTH * level_of(samples)):-<{WIDTH}}{'!' if clips else ']'}"


class LiveLine:
    """A line that is redrawn in place. The cursor rests at its start. One thread at a time may use it."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal = terminal
        self._shown = ""

    def show(self, text: str) -> None:
        """Replace the line by as much of `text` as fits."""
        if text != self._shown:
            self._shown = text
            columns = os.get_terminal_size(self._terminal.fileno()).columns or 80
            self._terminal.write(f"\x1b[K{_fitted(printable(text), columns - 1)}\r")
            self._terminal.flush()

    def clear(self) -> None:
        """Erase the line, so that ordinary output can be written."""
        self.show("")


def wrapped(text: str, stream: TextIO) -> str:
    """`text` broken between words to fit the width of `stream`, or unchanged if that is not a terminal."""
    if not stream.isatty():
        return text
    columns, lines = (os.get_terminal_size(stream.fileno()).columns or 80) - 1, []
    while (line := _fitted(text, columns)) != text and (line := line.rpartition(" ")[0]).strip():
        lines.append(line)
        text = "  " + text[len(line) + 1 :]
    return "\n".join([*lines, text])


def _fitted(text: str, columns: int) -> str:
    for index, character in enumerate(text):
        columns -= 2 if unicodedata.east_asian_width(character) in "WF" else 1
        if columns < 0:
            return text[:index]
    return text
