"""Performs the actions of recognized phrases, in order, on a thread that recognition never waits for.

Every action of every phrase is reported by one `Action` event. `done` means that it happened as written, and `failed`
or `skipped` that it will not happen later.
"""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, Self

from recognizer.actions.desktop.focus import Focus
from recognizer.actions.sound.chimes import Chimes, Sound
from recognizer.actions.step import POLL_SECONDS, ActionStep, Deadline, FailedError, Memory, Resources
from recognizer.actions.values import Values, values_of
from recognizer.commands.again import PlannedStep, Steps, plan
from recognizer.commands.feedback import Feedback
from recognizer.errors import CwrError
from recognizer.events import Action, Event, Phrase, State
from recognizer.syntax import Grammar
from recognizer.syntax.policy import DialoguePolicy
from recognizer.text import joined

Outcome = Literal["done", "failed", "skipped", "dry_run"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunnerLimits:
    """How long commands may wait and take. All times are in seconds."""

    queue_length: int = 64
    """The most commands that may wait for their turn."""
    max_wait: float = 10.0
    """A command whose turn comes later than this after it was spoken is skipped."""
    overrun: float = 1.0
    """An action that has not ended this long after its deadline is reported as failed, and left behind."""
    echo: float = 0.4
    """Listening stays off this long after a `deaf` action: loudspeakers, the room and the microphone are all late."""
    stop_running: float = 2.0
    """When the listener is stopped, the action under way has this long to finish."""
    stop_records: float = 10.0
    """When the listener is stopped, all the rows that wait have this long to be written."""


LIMITS = RunnerLimits()


class ActionTable(NamedTuple):
    """The actions of one commands file. It never changes, so any thread may read it."""

    steps: Mapping[str, Steps]
    """The actions of each rule."""
    sounds: Mapping[str, Sound]
    policy: DialoguePolicy


_NO_ACTIONS = ActionTable({}, {}, DialoguePolicy())


def action_table_of(grammar: Grammar | None) -> ActionTable:
    """The actions of a commands file. A plain grammar has an empty table."""
    return getattr(grammar, "_action_table", _NO_ACTIONS)


def transcript_of(phrase: Phrase, table: ActionTable) -> str:
    """What a server reports for a phrase: the `text` of its command, or else its words."""
    texts = [step.describe(values_of(phrase)) for name, step in table.steps.get(phrase.rule, ()) if name == "text"]
    return joined(texts or phrase.text.split())


class _Job(NamedTuple):
    phrase: Phrase
    steps: Sequence[PlannedStep]
    table: ActionTable
    spoken: float
    """By the wall clock, which unlike the monotonic one runs on while the machine is suspended."""
    number: int
    """How many commands and cancellations had been spoken, with this one."""


def _lost_focus(job: _Job, steps: Sequence[PlannedStep]) -> str | None:
    rules = frozenset([job.phrase.rule, *(planned.rule for planned in steps)])
    return "another program has the focus now" if job.table.policy.in_focus(rules) != rules else None


class ActionRunner:
    """A context manager that performs actions. Leaving it waits until every command has been reported.

    `publish` gets each outcome, on any thread. `mute` is told when to stop and to resume listening. A `lossless`
    runner is for recordings: it makes `dispatch` wait for room in the queue, and no command is ever too late for it.
    While `modifier_held` is true, as a push-to-talk key may make it, a command that uses the keyboard or mouse waits.
    """

    def __init__(
        self,
        publish: Callable[[Event], object],
        dry_run: bool = False,
        lossless: bool = False,
        mute: Callable[[bool], object] | None = None,
        limits: RunnerLimits = LIMITS,
        modifier_held: Callable[[], bool] = lambda: False,
        memory: Memory | None = None,
    ) -> None:
        self._modifier_held = modifier_held
        self._publish = publish
        self._dry_run = dry_run
        self._lossless = lossless
        self._mute = mute
        self._limits = limits
        self._tasks: queue.Queue[Callable[[], object] | None] = queue.Queue()
        self._room = threading.Semaphore(limits.queue_length)
        self._memory = memory or Memory()
        self._resources = Resources(self._memory)
        self._feedback = Feedback()
        self._chimes = Chimes()
        self._finished = threading.Event()
        self._stopped_at = math.inf
        self._failure: Exception | None = None
        self._spoken = 0

    def __enter__(self) -> Self:
        self._resources.enter_context(self._chimes)
        threading.Thread(target=self._work, name="actions", daemon=True).start()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, KeyboardInterrupt | SystemExit):
            self.stop()
        with self._resources:
            self._tasks.put(None)
            try:
                self._finished.wait()
            finally:  # the wait was interrupted, unless all is finished
                self.stop()
                self._finished.wait()
        if self._failure:
            raise self._failure

    def prepare(self, table: ActionTable) -> None:
        """Get the actions of a file ready, or raise CwrError if one could never work."""
        if isinstance(table.policy.focus, Focus):
            table.policy.focus.connect()
        for steps in () if self._dry_run else table.steps.values():
            for _, step in steps:
                step.prepare(self._resources)

    def dispatch(self, event: Event, table: ActionTable) -> None:
        """Queue a phrase's actions, and sound what an event calls for. One thread passes all the events, in order."""
        sound = self._feedback.sound_for(event, table.sounds)
        if isinstance(event, State) and event.state == "mode":
            self._enter_mode(event.text, table.policy)
        self._spoken += isinstance(event, Phrase) or (isinstance(event, State) and event.state == "cancelled")
        if isinstance(event, Phrase) and event.rule in table.steps:
            job = _Job(event, plan(event, table.steps, table.policy, self._memory), table, time.time(), self._spoken)
            self._enter_mode(table.policy.rules[event.rule].switch, table.policy)  # first, as it may hold a key itself
            self._tasks.put(self._begin_command)
            if self._room.acquire(blocking=self._lossless):
                self._tasks.put(partial(self._run_job, job))
            else:
                sound = table.sounds.get("refused")
                self._drop(job)
        self._chimes.ring(sound)

    @property
    def idle(self) -> bool:
        """Whether all that was dispatched has been done and reported."""
        return not self._tasks.unfinished_tasks

    def after_queued(self, callback: Callable[[], object]) -> None:
        """Call back, on the actions' thread, once all that has been dispatched is done and reported."""
        self._tasks.put(callback)

    def stop(self) -> None:
        """Begin nothing more except writing rows, and soon end what is under way. A signal handler may call it."""
        self._stopped_at = min(self._stopped_at, time.monotonic())

    def _enter_mode(self, mode: str | None, policy: DialoguePolicy) -> None:
        if mode and mode != policy.mode_for(self._memory.mode):
            self._memory.mode = mode
            self._tasks.put(self._release_keys)

    def _begin_command(self) -> None:
        if self._memory.changes[-1]:
            self._memory.changes.append([])

    def _drop(self, job: _Job) -> None:
        for planned in job.steps:
            self._report(job, planned, "skipped", f"{self._limits.queue_length} commands are waiting already")
            self._tasks.put(partial(self._clean_up_after, planned.step))

    def _work(self) -> None:
        while task := self._tasks.get():
            try:
                task()
            except Exception as error:  # from `publish`; the queue must still be emptied
                self._failure = self._failure or error
            self._tasks.task_done()
        self._finished.set()

    def _run_job(self, job: _Job) -> None:
        self._room.release()
        obstacle = None if self._dry_run else self._obstacle(job, job.steps)
        late = 0.0 if self._lossless else time.time() - job.spoken
        for planned in map(self._with_kept_values, job.steps):
            if self._dry_run:
                self._report(job, planned, "dry_run")
                if planned.step.RUNS_DRY:
                    planned.step.perform(planned.values, self._resources, self._deadline(planned.step, late))
                continue
            if planned.step.SENDS_INPUT:
                obstacle = obstacle or self._obstacle(job, [planned])
            if cause := obstacle or self._reason_to_skip(planned.step, late):
                self._clean_up_after(planned.step)
                self._report(job, planned, "skipped", cause)
            elif self._attempt(job, planned, self._deadline(planned.step, late)):
                obstacle = "an earlier action failed"
        if late > self._limits.max_wait and not all(planned.step.KEEPS_RECORDS for planned in job.steps):
            self._chimes.ring(job.table.sounds.get("refused"))

    def _with_kept_values(self, planned: PlannedStep) -> PlannedStep:
        """A slot that was said wins over a kept value of its name."""
        return planned._replace(values={**self._memory.kept, **planned.values})

    def _obstacle(self, job: _Job, steps: Sequence[PlannedStep]) -> str | None:
        """Wait until the desktop is ready for some of a command's actions, or say why it is not."""
        give_up = time.monotonic() + self._limits.max_wait
        while any(planned.step.SENDS_INPUT for planned in steps) and self._modifier_held():
            if time.monotonic() > min(give_up, self._stopped_at):
                return "the push-to-talk key is a modifier, and would have changed it; let go after speaking"
            time.sleep(POLL_SECONDS)
        return _lost_focus(job, steps)

    def _reason_to_skip(self, step: ActionStep, late: float) -> str | None:
        if step.KEEPS_RECORDS:
            return None
        if self._stopped_at < math.inf:
            return "the listener is stopping"
        if late > self._limits.max_wait:
            return f"it was said {late:.0f} s ago, and earlier commands took until now; say it again"
        return None

    def _deadline(self, step: ActionStep, late: float) -> Deadline:
        if self._stopped_at == math.inf:
            return Deadline(step.seconds, late, lambda: self._stopped_at + self._limits.stop_running)
        # Half of the time that is left, so that one locked file does not cost the rows of the others.
        cutoff = (time.monotonic() + self._stopped_at + self._limits.stop_records) / 2
        return Deadline(step.seconds, late, lambda: cutoff if step.KEEPS_RECORDS else self._stopped_at)

    def _attempt(self, job: _Job, planned: PlannedStep, deadline: Deadline) -> bool:
        """Perform and report one action. Returns whether it failed in a way that ends its command."""
        deadline.superseded = lambda: not self._lossless and self._spoken > job.number
        if planned.step.SENDS_INPUT:
            deadline.obstacle = partial(_lost_focus, job, [planned])
        try:
            planned.step.require_kept(planned.values)
            detail = self._perform(planned.step, planned.values, deadline)
        except Exception as error:  # whatever a library raises, the listener goes on
            self._clean_up_after(planned.step)
            self._chimes.ring(job.table.sounds.get("refused"))
            cause = str(error) if isinstance(error, FailedError | CwrError) else repr(error)
            self._report(job, planned, "failed", cause)
            return not deadline.cut_short
        self._report(job, planned, "done", detail=detail)
        return False

    def _perform(self, step: ActionStep, values: Values, deadline: Deadline) -> str | None:
        """Run the action on a thread of its own, which can be left behind if it hangs."""
        result: Future[str | None] = Future()

        def perform() -> None:
            try:
                result.set_result(step.perform(values, self._resources, deadline))
            except Exception as error:
                result.set_exception(error)

        if mute := self._mute if step.deaf else None:
            mute(True)
        thread = threading.Thread(target=perform, name="action", daemon=True)
        thread.start()
        deadline.abandoned = not deadline.join(thread, self._limits.overrun)
        if mute:
            time.sleep(self._limits.echo if self._stopped_at == math.inf else 0)
            mute(False)
        if deadline.abandoned:
            raise FailedError(f"it hung, and may have been done in part: {deadline.cause}")
        return result.result()

    def _clean_up_after(self, step: ActionStep) -> None:
        """An action was not done. It may have been the one that releases a key, or come before it."""
        step.note_not_done(self._resources)
        self._release_keys()

    def _release_keys(self) -> None:
        try:
            self._resources.release_all()
        except Exception as error:  # the desktop may be gone, which is no reason to stop listening
            log.warning("could not release the keys that were held: %s", error)

    def _report(
        self, job: _Job, planned: PlannedStep, outcome: Outcome, cause: str = "", detail: str | None = None
    ) -> None:
        try:
            detail = (detail or planned.step.describe(planned.values)) + (cause and f": {cause}")
        except CwrError as error:  # the slots make no sense for this action
            detail = str(error)
        of_phrase = {"text": job.phrase.text, "rule": job.phrase.rule, "source": job.phrase.source}
        self._publish(Action(action=planned.name, outcome=outcome, detail=detail, **of_phrase))
