"""Reading a source on a thread, so that neither it nor its reader has to wait for the other."""

import queue
import threading
from collections.abc import Iterable
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class ReadAhead(Generic[_Item]):
    """Its `thread` iterates, once it is started, at most `length` items ahead of `get`."""

    def __init__(self, items: Iterable[_Item], length: int) -> None:
        self.queue: queue.SimpleQueue[_Item | Exception] = queue.SimpleQueue()
        self.room = threading.Semaphore(length)
        self.thread = threading.Thread(target=self._read, args=(items,), name="reader", daemon=True)

    def get(self, timeout: float | None = None) -> _Item:
        """The next item. Raises `queue.Empty` after the timeout, EOFError at the end, or what the iteration raised."""
        if isinstance(item := self.queue.get(timeout=timeout), Exception):
            self.queue.put(item)
            raise item
        self.room.release()
        return item

    def end(self) -> None:
        """End after the items that have been read. A signal handler may call it."""
        self.queue.put(EOFError("the session is closed"))

    def _read(self, items: Iterable[_Item]) -> None:
        try:
            for item in items:
                self.room.acquire()
                self.queue.put(item)
        except Exception as error:
            self.queue.put(error)
        self.end()
