"""The decoding thread and the traceback thread, joined by a bounded queue."""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial

import numpy as np

from recognizer.audio.samples import clipped
from recognizer.daemon.messages import Status
from recognizer.daemon.recall import Recall
from recognizer.daemon.sources import End, Source, Start
from recognizer.decoding.engine import Decision, Decoder, Engine
from recognizer.events import Event, Partial
from recognizer.text.terminal import meter

QUEUE_LENGTH = 256
GLANCE_SECONDS = 0.1
"""How often the guess and the level are looked at, when anyone wants them."""
SWAP_SECONDS = 10.0
"""How long a new engine waits for a pause before it cuts in."""
WARNING_SECONDS = 300.0
"""The least time between two warnings of clipping."""


class Pipeline:
    """Turns a source into events. Any thread may set `engine`, `paused`, `deaf` and `partials`.

    `publish` gets every event, `obey` then those that were recognized with their engine, and `display` the level and
    the guess: all on the traceback thread, which sleeps until there is something to say. `done` completes
    when the last event is out, or with any thread's exception.
    """

    def __init__(
        self,
        source: Source,
        engine: Engine,
        publish: Callable[[Event], None],
        display: Callable[[str], None] | None = None,
        recall: Recall | None = None,
        obey: Callable[[Event, Engine], None] = lambda *_: None,
    ) -> None:
        self.engine = engine
        self.paused = self.deaf = False
        self.partials = False
        self.done: Future[None] = Future()
        self.run = Start("", 1)
        self._source, self._publish, self._display, self._recall = source, publish, display, recall
        self._obey = obey
        self._transcriber = engine.transcriber("")
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue(QUEUE_LENGTH)
        self._failure: Exception | None = None
        self._samples = 0
        self._running = engine
        self._decoder: Decoder | None = None
        self._guess = self._line = ""
        self._glance_at = self._swap_by = self._warn_at = 0.0

    @property
    def time(self) -> float:
        """How far into the stream decoding has got, in seconds."""
        return self.run.time + self._samples / self.run.rate

    @property
    def mode(self) -> str | None:
        """That of a commands file."""
        return self._transcriber.dialogue.mode

    def start(self) -> None:
        """Start both threads."""
        threading.Thread(target=self._decode, name="decoding", daemon=True).start()
        threading.Thread(target=self._trace_back, name="traceback", daemon=True).start()

    def announce(self, event: Event) -> None:
        """Publish an event after those that are on their way. Any thread may call it."""
        self._jobs.put(partial(self._publish, event))

    def _decode(self) -> None:
        try:
            for item in self._source:
                if isinstance(item, np.ndarray):
                    for block in self._pieces(item):
                        self._hear(block)
                elif isinstance(item, Start):
                    self._begin_run(item)
                elif isinstance(item, End):
                    self._close_decoder()
                else:
                    self.announce(item)
            self._close_decoder()
        except Exception as error:
            self._fail(error)
        finally:
            self._jobs.put(None)

    def _begin_run(self, start: Start) -> None:
        self.run, self._samples, self._warn_at = start, 0, start.time
        if not start.time:
            self._jobs.put(partial(self._renew_transcriber, self.engine, start.source, keep_mode=False))
        if self._recall:
            self._recall.begin()

    def _pieces(self, block: np.ndarray) -> Sequence[np.ndarray]:
        """Files come in blocks of many seconds, too coarse to find a pause in or to follow the guess."""
        step = round(self.run.rate * GLANCE_SECONDS)
        if len(block) > step and (self.partials or self.engine is not self._running):
            return np.split(block, range(step, len(block), step))
        return (block,)

    def _hear(self, block: np.ndarray) -> None:
        now, paused = self.time, self.paused or self.deaf
        if self._decoder and paused:
            self._close_decoder()
        elif self._decoder and self.engine is not self._running:
            self._try_swap(self._decoder, now)
        else:
            self._swap_by = now + SWAP_SECONDS
        if not paused:
            self._feed(block, now)
        self._samples += len(block)
        self._source.resting = not self._display and (not self._decoder or self._decoder.asleep)

    def _feed(self, block: np.ndarray, now: float) -> None:
        self._decoder = decoder = self._decoder or self._open_decoder(now)
        if self._recall:
            self._recall.keep(now, self.run.rate, block)
        self._hand_over(decoder.feed(block))
        if now >= self._warn_at and clipped(block, self.run.rate):
            self._warn_at = now + WARNING_SECONDS
            self.announce(Status(status="clipping", message=f"{self.run.source!r} is clipping; lower the input volume"))
        if (self.partials or self._display) and now >= self._glance_at:
            self._glance_at = now + GLANCE_SECONDS
            self._glance(" ".join(decoder.guess()), block)

    def _try_swap(self, decoder: Decoder, now: float) -> None:
        if decoder.asleep and self._between_phrases():
            self._decoder = self._open_decoder(now)
            self._decoder.take_over(decoder)
        elif now >= self._swap_by:
            self._close_decoder()

    def _between_phrases(self) -> bool:
        """Only the traceback thread knows, once it has caught up."""
        answer: Future[bool] = Future()
        self._jobs.put(lambda: answer.set_result(self._transcriber.between_phrases))
        return answer.result()

    def _open_decoder(self, now: float) -> Decoder:
        self._running = self.engine
        self._jobs.put(partial(self._renew_transcriber, self._running, self.run.source, keep_mode=True))
        self._glance_at, self._swap_by = now, now + SWAP_SECONDS
        return self._running.decoder(self.run.rate, start=now)

    def _close_decoder(self) -> None:
        if self._decoder:
            self._hand_over(self._decoder.finish())
            self._decoder = None
            self._glance("", np.zeros(0))

    def _hand_over(self, decisions: list[Decision]) -> None:
        if decisions:
            self._jobs.put(partial(self._transcribe, self._running, decisions))

    def _glance(self, guess: str, block: np.ndarray) -> None:
        if self.partials and guess != self._guess:
            self.announce(Partial(text=guess, source=self.run.source))
        self._guess = guess
        if (
            self._display
            and (line := " ".join(filter(None, (meter(block), self.mode and f"({self.mode})", guess)))) != self._line
        ):
            self._line = line
            self._jobs.put(partial(self._display, line))

    def _trace_back(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception as error:  # go on emptying the queue, or the decoding thread could never end
                self._fail(error)
        if self._failure:
            self.done.set_exception(self._failure)
        else:
            self.done.set_result(None)

    def _renew_transcriber(self, engine: Engine, source: str, keep_mode: bool) -> None:
        """The mode outlasts gaps and reloads, or a listener that was told to sleep could wake by itself."""
        self._transcriber = engine.transcriber(source, self.mode if keep_mode else None)

    def _transcribe(self, engine: Engine, decisions: list[Decision]) -> None:
        for event in self._transcriber.accept(decisions):
            self._publish(event)
            self._obey(event, engine)

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self._source.stop()
