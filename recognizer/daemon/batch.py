"""Many files on all cores, with their events in order."""

import logging
import os
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from recognizer.audio.files import open_audio
from recognizer.engine import Engine
from recognizer.errors import AudioError
from recognizer.events import Event

FILES_PER_CORE = 4
"""How many files are begun ahead of the one being printed, so that a long one does not idle the other cores."""
QUEUE_LENGTH = 4096
"""How many blocks' events a file may hold while it waits for its turn: hours of speech."""

log = logging.getLogger(__name__)

_Outbox = queue.Queue[list[Event] | None]


class Batch:
    """Recognizes files on a pool of threads, which the core's kernels let run side by side."""

    def __init__(self, engine: Engine, names: Sequence[str], raw_rate: int | None) -> None:
        self.failed = False
        self._engine, self._names, self._raw_rate = engine, names, raw_rate
        self._stopped = False

    def run(self, publish: Callable[[Event], None]) -> None:
        """Publish each file's events, on this thread. A file that cannot be read is named, and sets `failed`."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        waiting = deque(self._names)
        begun: deque[tuple[Future[None], Iterator[list[Event]]]] = deque()
        with ThreadPoolExecutor(cores, "decoding") as pool:
            try:
                while (waiting or begun) and not self._stopped:
                    while waiting and len(begun) < cores * FILES_PER_CORE:
                        outbox: _Outbox = queue.Queue(QUEUE_LENGTH)
                        begun.append((pool.submit(self._recognize, waiting.popleft(), outbox), iter(outbox.get, None)))
                    self._report(*begun[0], publish)
                    begun.popleft()
            finally:
                self.stop()
                for _, blocks in begun:  # release the threads that wait for room
                    deque(blocks, maxlen=0)

    def stop(self) -> None:
        """Flush the file being printed, and begin no other. A signal handler may call it."""
        self._stopped = True

    def _report(self, job: Future[None], blocks: Iterator[list[Event]], publish: Callable[[Event], None]) -> None:
        for events in blocks:
            for event in events:
                publish(event)
        try:
            job.result()
        except AudioError as error:
            log.error("%s", error)
            self.failed = True

    def _recognize(self, name: str, outbox: _Outbox) -> None:
        try:
            with open_audio(name, self._raw_rate) as audio:
                decoder, transcriber = self._engine.decoder(audio.rate), self._engine.transcriber(name)
                try:
                    for block in audio:
                        if self._stopped:
                            break
                        if decisions := decoder.feed(block):
                            outbox.put(transcriber.accept(decisions))
                finally:  # a file that is cut short still gives the words before the cut
                    outbox.put(transcriber.accept(decoder.finish()))
        finally:
            outbox.put(None)
