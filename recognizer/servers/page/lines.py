"""The lines under "Try it". Each keeps its own audio, in memory only, so that it can be played and corrected."""

import itertools
import threading
from dataclasses import dataclass, replace
from typing import Any

from recognizer.audio.samples import Samples
from recognizer.dialogue.dialogue import DialogueState
from recognizer.errors import CwrError
from recognizer.profile.takes import Take
from recognizer.servers.page.state import LineView, SharedState

MAX_LINES = 30


@dataclass(frozen=True, eq=False)
class Line:
    """One utterance that the page lists, with its audio, so that it can be played and corrected."""

    view: LineView
    samples: Samples
    rate: int
    start: float
    """The time of its first sample."""
    dialogue: DialogueState
    """What was remembered when it was said."""
    learnt: tuple[Take, ...] = ()
    """The takes that corrections of this line have added."""


class Lines:
    """The latest lines, kept in step with `PageState.lines`. Any thread may call it."""

    def __init__(self, state: SharedState) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._ids = itertools.count(1)
        self._lines: dict[int, Line] = {}

    def new_id(self) -> int:
        return next(self._ids)

    def put(self, line: Line) -> None:
        """Add a line, or replace the one that has its id."""
        with self._lock:
            self._lines[line.view.id] = line
            for line_id in list(self._lines)[:-MAX_LINES]:
                del self._lines[line_id]
            self._publish()

    def get(self, line_id: Any) -> Line:
        """Return a line that has audio."""
        line = self._lines.get(line_id) if isinstance(line_id, int) else None
        if line is None or not line.view.has_audio:
            raise CwrError("the sound of that line is no longer kept; say it again")
        return line

    def last_spoken(self) -> Line | None:
        """Return the latest line of words, a phrase or a rejection."""
        with self._lock:
            spoken = [line for line in self._lines.values() if line.view.has_audio and line.view.kind != "state"]
        return spoken[-1] if spoken else None

    def set_learnt(self, line_id: int, takes: tuple[Take, ...]) -> None:
        """Note which takes came from a line, if it is still there."""
        with self._lock:
            if line := self._lines.get(line_id):
                self._lines[line_id] = _with_learnt(line, takes)
                self._publish()

    def keep_learnt(self, present: tuple[Take, ...]) -> None:
        """Forget the learnt takes that are not among those `present`, as after an undo."""
        with self._lock:
            for line_id, line in self._lines.items():
                self._lines[line_id] = _with_learnt(line, tuple(take for take in line.learnt if take in present))
            self._publish()

    def _publish(self) -> None:
        self._state.update(lines=tuple(line.view for line in self._lines.values()))


def _with_learnt(line: Line, takes: tuple[Take, ...]) -> Line:
    lesson = f"Learnt: {' '.join(take.words[0] for take in takes)}" if takes else ""
    return replace(line, view=replace(line.view, lesson=lesson), learnt=takes)
