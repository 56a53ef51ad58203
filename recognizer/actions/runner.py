"""Doing the actions of phrases, in order, on a thread that nothing else waits for."""

import datetime
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Self

from recognizer.actions.chimes import Chimes, Sound
from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Deadline, FailedError, Resources
from recognizer.errors import CwrError
from recognizer.events import Action, Event, Phrase, Rejected, State
from recognizer.syntax import Grammar
from recognizer.text import joined

QUEUE_LENGTH = 64
_GRACE_SECONDS = 1.0
"""Beyond its time limit, after which an action that has not stopped itself is left behind."""
_ECHO_SECONDS = 0.4
"""For which it stays deaf afterwards: loudspeakers, the room and the microphone are all late."""


class ActionTable(NamedTuple):
    steps: Mapping[str, Sequence[tuple[str, ActionStep]]]
    """By rule, each with its action's name."""
    sounds: Mapping[str, Sound]


class _Job(NamedTuple):
    phrase: Phrase
    values: Values
    action_table: ActionTable


def values_of(phrase: Phrase) -> Values:
    now = datetime.datetime.now()
    built_in = {"text": phrase.text, "date": f"{now:%Y-%m-%d}", "time": f"{now:%H:%M:%S}"}
    return built_in | phrase.slots


def action_table_of(grammar: Grammar | None) -> ActionTable:
    """A plain grammar does nothing."""
    return getattr(grammar, "_action_table", ActionTable({}, {}))


def transcript_of(phrase: Phrase, action_table: ActionTable) -> str:
    """The `text` of a phrase's command, or else its words."""
    texts = [
        step.describe(values_of(phrase)) for name, step in action_table.steps.get(phrase.rule, ()) if name == "text"
    ]
    return joined(texts or phrase.text.split())


class ActionRunner:
    """A context manager, whose exit waits for what is queued. `publish` gets each outcome, on any thread.

    When the queue is full a command is skipped, unless it is `lossless`. `mute` is told when not to listen.
    """

    def __init__(
        self,
        publish: Callable[[Event], object],
        dry_run: bool = False,
        lossless: bool = False,
        mute: Callable[[bool], object] | None = None,
    ) -> None:
        self._publish, self._dry_run, self._lossless, self._mute = publish, dry_run, lossless, mute
        self._jobs: queue.Queue[_Job | None] = queue.Queue(QUEUE_LENGTH)
        self._resources, self._thread = Resources(), threading.Thread(target=self._work, name="actions", daemon=True)
        self._expecting = 0.0
        """Until this time a command is expected, so that a rejection is worth a sound."""
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources:
            self._jobs.put(None)
            self._thread.join()
        if self._failure:
            raise self._failure

    def prepare(self, action_table: ActionTable) -> None:
        """Raises CwrError if an action could never work."""
        for steps in () if self._dry_run else action_table.steps.values():
            for _, step in steps:
                step.prepare(self._resources)

    def dispatch(self, event: Event, action_table: ActionTable) -> None:
        if isinstance(event, State) and event.until:
            self._expecting = event.until
            self._ring(action_table, "awake")
        elif isinstance(event, Rejected) and event.start < self._expecting and event.nearest:
            self._expecting = 0
            self._ring(action_table, "refused")
        elif isinstance(event, Phrase) and event.rule in action_table.steps:
            self._expecting, job = 0, _Job(event, values_of(event), action_table)
            try:
                self._jobs.put(job, self._lossless)
                self._ring(action_table, "heard")
            except queue.Full:
                self._ring(action_table, "refused")
                for name, step in action_table.steps[event.rule]:
                    self._report(job, name, step, "skipped", f"{QUEUE_LENGTH} commands are waiting already")

    def _ring(self, action_table: ActionTable, name: str) -> None:
        if action_table.sounds:
            self._resources.get(Chimes).ring(action_table.sounds, name)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                self._run_job(job)
            except Exception as error:  # from `publish`; the queue must still be emptied
                self._failure = self._failure or error

    def _run_job(self, job: _Job) -> None:
        failed = False
        for name, step in job.action_table.steps[job.phrase.rule]:
            if self._dry_run:
                self._report(job, name, step, "dry_run")
            elif failed:
                self._report(job, name, step, "skipped", "an earlier action failed")
            else:
                try:
                    detail = self._perform(step, job.values) or step.describe(job.values)
                except Exception as error:  # whatever a library throws, the listener goes on
                    failed, known = True, isinstance(error, FailedError | CwrError)
                    self._ring(job.action_table, "refused")
                    self._report(job, name, step, "failed", str(error) if known else repr(error))
                else:
                    self._publish(_outcome(job.phrase, name, "done", detail))

    def _perform(self, step: ActionStep, values: Values) -> str | None:
        result: Future[str | None] = Future()

        def attempt() -> None:
            try:
                result.set_result(step.perform(values, self._resources, Deadline(step.seconds)))
            except Exception as error:
                result.set_exception(error)

        if mute := self._mute if step.deaf else None:
            mute(True)
        thread = threading.Thread(target=attempt, name="action", daemon=True)
        thread.start()
        thread.join(step.seconds + _GRACE_SECONDS)
        if mute:
            time.sleep(_ECHO_SECONDS)
            mute(False)
        if not result.done():
            raise FailedError(f"not finished after {step.seconds:g} s; raise `timeout` if it needs longer")
        return result.result()

    def _report(self, job: _Job, name: str, step: ActionStep, outcome: str, cause: str = "") -> None:
        self._publish(_outcome(job.phrase, name, outcome, step.describe(job.values) + (cause and f": {cause}")))


def _outcome(phrase: Phrase, action: str, outcome: Any, detail: str) -> Action:
    return Action(
        action=action, outcome=outcome, detail=detail, text=phrase.text, rule=phrase.rule, source=phrase.source
    )
