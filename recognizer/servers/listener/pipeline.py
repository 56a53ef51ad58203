"""The decoding thread, which turns audio into events, and the delivery thread, which hands them on.

A bounded queue joins the two, so that a slow reader of events does not hold up decoding.
"""

import queue
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import chain

import numpy as np

from recognizer.audio.samples import clipped
from recognizer.events import Event, Partial, Status
from recognizer.live.runtime import Heard, Runtime
from recognizer.live.sources import End, Item, Source, Start, marking_stalls
from recognizer.text.terminal import meter

QUEUE_LENGTH, FILE_QUEUE_LENGTH = 256, 4
"""How many blocks' events may wait, with their audio. A file's blocks are long, and it loses nothing by waiting."""
POLL_SECONDS = 0.1
"""How often the partial result and the input level are polled, when anyone wants them."""
WARNING_SECONDS = 300.0
"""The least time between two warnings of clipping."""


class Pipeline:
    """Runs a runtime on a source of audio.

    Any thread may set `partials`, `paused` and `muted`. Audio is discarded while either of the last two is set: a
    client pauses, and an action mutes.

    The callbacks run on the delivery thread. `publish` gets every event. `dispatch` then gets each one that came from
    the runtime, as that heard it. `display` gets the terminal's live line. The future `done` completes
    when the last event is out, or with the exception of either thread.
    """

    def __init__(
        self,
        source: Source,
        runtime: Runtime,
        publish: Callable[[Event], None],
        display: Callable[[str], None] | None = None,
        dispatch: Callable[[Heard], None] = lambda _: None,
    ) -> None:
        self.paused = self.muted = self.partials = False
        self.done: Future[None] = Future()
        self._source, self._runtime = source, runtime
        self._publish, self._display, self._dispatch = publish, display, dispatch
        self._jobs = queue.Queue[Callable[[], None] | None](QUEUE_LENGTH if source.live else FILE_QUEUE_LENGTH)
        self._failure: Exception | None = None
        self._lock = threading.Lock()
        """Held while the runtime is in use, so that the mode can be changed between two blocks."""
        self._guess = self._line = ""
        self._poll_at = self._warn_at = 0.0

    def start(self) -> None:
        """Start both threads."""
        threading.Thread(target=self._decode, name="decoding", daemon=True).start()
        threading.Thread(target=self._run_jobs, name="delivery", daemon=True).start()

    def announce(self, event: Event) -> None:
        """Publish an event after those that are on their way. Any thread may call it."""
        self._jobs.put(partial(self._publish, event))

    def switch_mode(self, mode: str) -> None:
        """Go to a mode between two blocks. Any thread may call it."""
        with self._lock:
            self._enqueue(self._runtime.switch_mode(mode))

    def after_delivery(self, callback: Callable[[], None]) -> None:
        """Call back, on the delivery thread, after the events that are on their way. Any thread may call it."""
        self._jobs.put(callback)

    def _decode(self) -> None:
        try:
            for item in chain(marking_stalls(self._source) if self._source.live else self._source, [End()]):
                with self._lock:
                    for part in self._split(item):
                        self._take(part)
        except Exception as error:
            self._fail(error)
        finally:
            self._jobs.put(None)

    def _split(self, item: Item) -> Sequence[Item]:
        """Files come in blocks of many seconds, too coarse to find a pause in or to follow the guess."""
        runtime = self._runtime
        if isinstance(item, np.ndarray) and (self.partials or runtime.engine is not runtime.stream_engine):
            step = round(runtime.run.rate * POLL_SECONDS)
            return np.split(item, range(step, len(item), step))
        return (item,)

    def _take(self, item: Item) -> None:
        runtime, now = self._runtime, self._runtime.time
        runtime.paused = self.paused or self.muted
        self._enqueue(runtime.take(item))
        self._source.resting = not self._display and (not runtime.stream or runtime.stream.decoder.idle)
        if isinstance(item, Start):
            self._poll_at = self._warn_at = item.time
        elif not runtime.stream:
            self._show_partial(np.zeros(0))
        elif isinstance(item, np.ndarray):
            if now >= self._warn_at and clipped(item, runtime.run.rate):
                self._warn_at, message = now + WARNING_SECONDS, f"{runtime.run.source!r} is clipping"
                self.announce(Status(status="clipping", message=f"{message}; lower the input volume"))
            if (self.partials or self._display) and now >= self._poll_at:
                self._poll_at = now + POLL_SECONDS
                self._show_partial(item)

    def _enqueue(self, heard: Iterable[Heard]) -> None:
        if batch := list(heard):
            self._jobs.put(partial(self._deliver, batch))

    def _show_partial(self, block: np.ndarray) -> None:
        guess, mode = " ".join(self._runtime.guess()), self._runtime.dialogue.mode
        if self.partials and guess != self._guess:
            self.announce(Partial(text=guess, source=self._runtime.run.source))
        self._guess = guess
        if self._display and self._runtime.time:
            line = " ".join(filter(None, (meter(block), mode and f"({mode})", guess)))
            if line != self._line:
                self._line = line
                self._jobs.put(partial(self._display, line))

    def _run_jobs(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception as error:  # go on emptying the queue, or the decoding thread could never end
                self._fail(error)
        if self._failure:
            self.done.set_exception(self._failure)
        else:
            self.done.set_result(None)

    def _deliver(self, batch: list[Heard]) -> None:
        for heard in batch:
            self._publish(heard.event)
            self._dispatch(heard)

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self._source.stop()
