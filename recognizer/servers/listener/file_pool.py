"""Recognition of many files on all cores, with their events kept in order."""

import logging
import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from itertools import islice, takewhile

from recognizer.audio.files import open_audio
from recognizer.engine import Engine
from recognizer.errors import AudioError
from recognizer.events import Event
from recognizer.servers.signals import WAKE_SECONDS
from recognizer.system import CAN_FORK, cores, end_with_parent

FILES_PER_CORE = 4
"""How many files are begun ahead of the one being printed, so that a long one does not idle the other cores."""

log = logging.getLogger(__name__)

_Outcome = tuple[list[Event], AudioError | None]
_worker_pool: "FilePool"
"""In a worker, the pool that it belongs to."""


class FilePool:
    """Recognizes files in parallel. `raw_rate` is the sample rate in Hz if they are raw PCM.

    Much of the decoding of a small vocabulary holds the GIL, so the workers are processes where forking is safe.
    """

    def __init__(self, engine: Engine, names: Sequence[str], raw_rate: int | None, channel: int | None = None) -> None:
        self.failed = False
        self._engine, self._names, self._raw_rate = engine, names, raw_rate
        self._channel = channel
        self._stopped = multiprocessing.RawValue("b", False)

    def run(self, publish: Callable[[Event], None]) -> None:
        """Publish each file's events, on this thread. A file that cannot be read is named, and sets `failed`."""
        with self._executor(min(cores(), len(self._names))) as executor:
            try:
                jobs = (executor.submit(_work, name) for name in self._names)
                for events, error in self._in_order(jobs, cores() * FILES_PER_CORE):
                    for event in events:
                        publish(event)
                    if error:
                        log.error("%s", error)
                        self.failed = True
            finally:
                self.stop()

    def stop(self) -> None:
        """Flush the file that is next to be printed, and begin no other. A signal handler may call it."""
        self._stopped.value = True

    def _executor(self, workers: int) -> Executor:
        if CAN_FORK:
            return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (self,))
        return ThreadPoolExecutor(workers, "decoding", _start_worker, (self,))

    def _in_order(self, jobs: Iterator[Future[_Outcome]], ahead: int) -> Iterator[_Outcome]:
        begun = deque(islice(jobs, ahead))
        while begun and not self._stopped.value:
            while wait([begun[0]], WAKE_SECONDS).not_done:
                pass
            yield begun.popleft().result()
            begun.extend(islice(jobs, 1))

    def _recognize(self, name: str) -> _Outcome:
        events, error = list[Event](), None
        try:
            with open_audio(name, self._raw_rate, self._channel) as audio:
                for event in self._engine.events(takewhile(lambda _: not self._stopped.value, audio), audio.rate, name):
                    events.append(event)
        except AudioError as problem:
            error = problem
        return events, error


def _start_worker(pool: FilePool) -> None:
    """A process leaves signals to its parent, and ends with it however that ends."""
    global _worker_pool
    _worker_pool = pool
    if multiprocessing.parent_process():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: pool.stop())
        end_with_parent()


def _work(name: str) -> _Outcome:
    return _worker_pool._recognize(name)
