"""Merging a program's events with the outcomes of their actions. An event is taken only when the caller wants one."""

import contextlib
import math
import queue
import time
from collections.abc import Iterable, Iterator

from recognizer.actions.step import POLL_SECONDS, Memory
from recognizer.commands.runner import ActionRunner, ActionTable
from recognizer.events import Event, Phrase

_LIVE_PATIENCE = 1.0
"""The seconds for which a command's actions hold up the events of a microphone."""


class Performer:
    """Performs the commands of one iterable. Each call of `perform` goes on where the last one was left."""

    def __init__(self, events: Iterable[Event], table: ActionTable) -> None:
        self.events, self._table, self._memory = events, table, Memory()
        self._outcomes: queue.SimpleQueue[Event] = queue.SimpleQueue()

    def perform(self, dry_run: bool) -> Iterator[Event]:
        """Pass on the events and dispatch them. A phrase's outcomes come before the next event."""
        live, until = getattr(self.events, "_live_poll", None), math.inf
        with ActionRunner(self._outcomes.put, dry_run, lossless=True, memory=self._memory) as runner:
            runner.prepare(self._table)
            yield from self._await_outcomes(runner, until)
            for event in live or self.events:
                if event or not live:
                    runner.dispatch(event, self._table)
                    yield event
                if live and isinstance(event, Phrase):
                    until = time.monotonic() + _LIVE_PATIENCE
                yield from self._await_outcomes(runner, until)
            yield from self._await_outcomes(runner, math.inf)

    def _await_outcomes(self, runner: ActionRunner, until: float) -> Iterator[Event]:
        while (not runner.idle and time.monotonic() < until) or not self._outcomes.empty():
            with contextlib.suppress(queue.Empty):
                yield self._outcomes.get(timeout=POLL_SECONDS / 10)
