"""The decoding thread, which turns audio into events, and the delivery thread, which hands them on.

A bounded queue joins the two, so that a slow reader of events does not hold up decoding.
"""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import chain

import numpy as np

from recognizer.audio.samples import clipped
from recognizer.daemon.messages import Status
from recognizer.daemon.push_to_talk import TALK, LeadIn
from recognizer.daemon.sources import End, Item, Source, Start, TalkKey
from recognizer.daemon.utterances import UtteranceBuffer
from recognizer.engine import Engine
from recognizer.events import Event, Partial, State
from recognizer.stream import EventStream
from recognizer.text.terminal import meter

QUEUE_LENGTH = 256
POLL_SECONDS = 0.1
"""How often the partial result and the input level are polled, when anyone wants them."""
SWAP_SECONDS = 10.0
"""How long a new engine waits for a pause before it cuts in."""
WARNING_SECONDS = 300.0
"""The least time between two warnings of clipping."""


class Pipeline:
    """Turns a source of audio into events.

    Any thread may set `engine`, `partials`, `paused` and `muted`. Audio is discarded while either of the last two is
    set: a client pauses, and an action mutes.

    The callbacks run on the delivery thread. `publish` gets every event. `dispatch` then gets each one that came from
    recognition, with the engine that made it. `display` gets the terminal's live line. The future `done` completes
    when the last event is out, or with the exception of either thread.
    """

    def __init__(
        self,
        source: Source,
        engine: Engine,
        publish: Callable[[Event], None],
        display: Callable[[str], None] | None = None,
        utterances: UtteranceBuffer | None = None,
        dispatch: Callable[[Event, Engine], None] = lambda *_: None,
    ) -> None:
        self.engine = engine
        self.paused = False
        self.muted = False
        self.partials = False
        self.done: Future[None] = Future()
        self.run = Start("", 1)
        """The start of the unbroken stretch of audio that is being decoded."""
        self._source = source
        self._publish = publish
        self._display = display
        self._utterances = utterances
        self._dispatch = dispatch
        self.mode = engine.first_mode
        """The mode of a commands file. It outlasts gaps and reloads, or a sleeping listener could wake by itself."""
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue(QUEUE_LENGTH)
        self._failure: Exception | None = None
        self._samples = 0
        self._stream_engine = engine
        self._stream: EventStream | None = None
        self._lock = threading.Lock()
        """Held while the stream is in use, so that the mode can be changed between two blocks."""
        self._talk_key: TalkKey | None = None
        self._lead_in = LeadIn()
        self._last_press: EventStream | None = None
        self._guess = self._line = ""
        self._poll_at = self._swap_by = self._warn_at = 0.0

    @property
    def time(self) -> float:
        """How far into the stream decoding has got, in seconds."""
        return self.run.time + self._samples / self.run.rate

    def start(self) -> None:
        """Start both threads."""
        threading.Thread(target=self._decode, name="decoding", daemon=True).start()
        threading.Thread(target=self._run_jobs, name="delivery", daemon=True).start()

    def announce(self, event: Event) -> None:
        """Publish an event after those that are on their way. Any thread may call it."""
        self._jobs.put(partial(self._publish, event))

    def switch_mode(self, mode: str) -> None:
        """Go to one of the modes of `engine`, for all that has not been decided yet. Any thread may call it."""
        with self._lock:
            if self.engine is not self._stream_engine:  # the old file may lack this mode
                self._close_stream()
                self._stream_engine, self._last_press = self.engine, None
            stream, source = self._stream or self._last_press, self.run.source
            self._enqueue(
                stream.switch_mode(mode, source) if stream else [State(state="mode", text=mode, source=source)]
            )
            self.mode = mode

    def after_delivery(self, callback: Callable[[], None]) -> None:
        """Call back, on the delivery thread, after the events that are on their way. Any thread may call it."""
        self._jobs.put(callback)

    def _decode(self) -> None:
        try:
            for item in chain(self._source, [End()]):
                with self._lock:
                    self._take(item)
        except Exception as error:
            self._fail(error)
        finally:
            self._jobs.put(None)

    def _take(self, item: Item) -> None:
        if isinstance(item, np.ndarray):
            for block in self._split_block(item):
                self._decode_block(block)
        elif isinstance(item, Start):
            self._begin_run(item)
        elif isinstance(item, End):
            self._close_stream()
        elif isinstance(item, TalkKey):
            self._close_stream()
            self._talk_key = item
        else:
            self.announce(item)

    def _begin_run(self, start: Start) -> None:
        if self.run.source and not start.time:  # another file begins
            self.mode, self._last_press = self.engine.first_mode, None
        self.run = start
        self._samples = 0
        self._warn_at = start.time
        self._lead_in = LeadIn()
        if self._utterances:
            self._utterances.begin()

    def _split_block(self, block: np.ndarray) -> Sequence[np.ndarray]:
        """Files come in blocks of many seconds, too coarse to find a pause in or to follow the guess."""
        step = round(self.run.rate * POLL_SECONDS)
        if len(block) > step and (self.partials or self.engine is not self._stream_engine):
            return np.split(block, range(step, len(block), step))
        return (block,)

    def _decode_block(self, block: np.ndarray) -> None:
        now = self.time
        paused = self.paused or self.muted
        if self._stream and paused:
            self._close_stream()
        elif self._stream and self.engine is not self._stream_engine:
            self._try_swap(self._stream, now)
        else:
            self._swap_by = now + SWAP_SECONDS
        if paused:
            self._lead_in = LeadIn()
        elif self._talk_key and not self._talk_key.down:
            self._lead_in.keep(block, self.run.rate)
        elif self._talk_key and not self._stream:
            self._begin_press(block, now)
        else:
            self._feed(block, now)
        self._samples += len(block)
        self._source.resting = not self._display and (not self._stream or self._stream.idle)

    def _begin_press(self, block: np.ndarray, now: float) -> None:
        """Each press of the push-to-talk key is a stream, which goes on with the dialogue of the press before."""
        lead_in = self._lead_in.take(self.run.rate)
        start, same_file = now - len(lead_in) / self.run.rate, self.engine is self._stream_engine
        self._stream = self._open_stream(start)
        if self._last_press and same_file:
            self._stream.continue_dialogue(self._last_press)
        self._stream.assume_addressed(now + TALK.overlap)
        self._last_press = self._stream
        if self._utterances:
            self._utterances.begin()
        self._feed(np.concatenate([lead_in, block]), start)

    def _feed(self, block: np.ndarray, now: float) -> None:
        self._stream = stream = self._stream or self._open_stream(now)
        if self._utterances:
            self._utterances.keep(now, self.run.rate, block)
        self._enqueue(stream.feed(block))
        self.mode = stream.mode
        if now >= self._warn_at and clipped(block, self.run.rate):
            self._warn_at = now + WARNING_SECONDS
            self.announce(Status(status="clipping", message=f"{self.run.source!r} is clipping; lower the input volume"))
        if (self.partials or self._display) and now >= self._poll_at:
            self._poll_at = now + POLL_SECONDS
            self._show_partial(" ".join(stream.guess()), block)

    def _try_swap(self, stream: EventStream, now: float) -> None:
        """Go over to the new engine in a pause between phrases, or cut in if none has come in time."""
        if stream.idle and self._talk_key:
            self._close_stream()
        elif stream.idle:
            self._stream = self._open_stream(now)
            self._stream.resume_from(stream)
        elif now >= self._swap_by:
            self._close_stream()

    def _open_stream(self, now: float) -> EventStream:
        self._stream_engine = self.engine
        self._poll_at, self._swap_by = now, now + SWAP_SECONDS
        return self._stream_engine.stream(self.run.rate, self.run.source, now, self.mode)

    def _close_stream(self) -> None:
        if self._stream:
            self._enqueue(self._stream.finish())
            self.mode, self._stream = self._stream.mode, None
            self._show_partial("", np.zeros(0))

    def _enqueue(self, events: list[Event]) -> None:
        if events:
            self._jobs.put(partial(self._deliver, self._stream_engine, events))

    def _show_partial(self, guess: str, block: np.ndarray) -> None:
        if self.partials and guess != self._guess:
            self.announce(Partial(text=guess, source=self.run.source))
        self._guess = guess
        if self._display:
            line = " ".join(filter(None, (meter(block), self.mode and f"({self.mode})", guess)))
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

    def _deliver(self, engine: Engine, events: list[Event]) -> None:
        for event in events:
            self._publish(event)
            self._dispatch(event, engine)

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self._source.stop()
