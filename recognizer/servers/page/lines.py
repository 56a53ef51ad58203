"""The lines under "Try it". Each keeps its own audio, in memory only, so that it can be played and corrected."""

import functools
import itertools
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from recognizer.audio.samples import Samples
from recognizer.dialogue.dialogue import DialogueState
from recognizer.errors import CwrError
from recognizer.profile.takes import Take, identify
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
    said: tuple[str, ...] = ()
    """Its true words, if a correction of it was kept."""

    @functools.cached_property
    def utterance(self) -> str:
        """What the takes that were learnt from it call it."""
        return identify(self.samples, self.rate)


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
            self._state.update(effect=None)  # it was about the line before
            self._publish()

    def get(self, line_id: Any) -> Line:
        """Return a line that has audio."""
        line = self._lines.get(line_id) if isinstance(line_id, int) else None
        if line is None or not line.view.has_audio:
            raise CwrError("the sound of that line is no longer kept; say it again")
        return line

    def last_spoken(self) -> Line | None:
        """Return the latest line that has audio."""
        with self._lock:
            return next((line for line in reversed(self._lines.values()) if line.view.has_audio), None)

    def corrected(self) -> list[Line]:
        with self._lock:
            return [line for line in self._lines.values() if line.said]

    def set_said(self, line_id: int, said: tuple[str, ...]) -> None:
        """Note the true words of a line, if it is still there."""
        with self._lock:
            if line := self._lines.get(line_id):
                self._lines[line_id] = replace(line, said=said)

    def show_learnt(self, takes: Sequence[Take]) -> None:
        """Have each corrected line name those of the profile's takes that came of it."""
        with self._lock:
            for line in self._lines.values():
                learnt = " ".join(take.words[0] for take in takes if line.said and take.utterance == line.utterance)
                if (lesson := learnt and f"Learnt: {learnt}") != line.view.lesson:
                    self._lines[line.view.id] = replace(line, view=replace(line.view, lesson=lesson))
            self._publish()

    def _publish(self) -> None:
        self._state.update(lines=tuple(line.view for line in self._lines.values()))
