"""What one turn of a Wyoming client leaves for its next turn.

Home Assistant connects anew for each turn, and that connection may reach any worker. So a client is known by its
address, and the notes lie in memory that the workers share.
"""

import contextlib
import mmap
import multiprocessing
import pickle
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

_BYTES = 4 * 1024 * 1024
_LOCK_SECONDS = 1.0


class _Note(NamedTuple):
    content: Any
    expires: float
    owner: str | None
    """The connection that alone may take it. None leaves it to any from the same address."""


class TurnNotes:
    """Short-lived notes, at most one of each type for each address. Make it before the workers are forked."""

    def __init__(self, workers: int) -> None:
        self._memory = mmap.mmap(-1, _BYTES)
        self._lock = multiprocessing.Lock() if workers > 1 else None
        self._write({})

    def leave(self, address: str, content: object, seconds: float, owner: str | None = None) -> None:
        """Keep a note for some seconds. While its `owner` is connected, others at that address are other clients."""
        with self._notes() as notes:
            notes[address, type(content).__name__] = _Note(content, time.monotonic() + seconds, owner)

    def take(self, address: str, kind: type, connection: str) -> tuple[Any, float] | None:
        """Remove a note of this type, and return it with the seconds that it had left."""
        with self._notes() as notes:
            note = notes.get((address, kind.__name__))
            if not note or note.owner not in (None, connection):
                return None
            del notes[address, kind.__name__]
            return note.content, note.expires - time.monotonic()

    def release(self, connection: str) -> None:
        """Leave the notes of a connection that has ended to the next one from its address."""
        with self._notes() as notes:
            notes |= {key: note._replace(owner=None) for key, note in notes.items() if note.owner == connection}

    @contextlib.contextmanager
    def _notes(self) -> Iterator[dict[tuple[str, str], _Note]]:
        """Those that have not expired, to read and change. If a worker died holding the lock, there are none."""
        if self._lock and not self._lock.acquire(timeout=_LOCK_SECONDS):
            yield {}
            return
        try:
            notes = {key: note for key, note in pickle.loads(self._memory).items() if note.expires > time.monotonic()}
            yield notes
            self._write(notes)
        finally:
            if self._lock:
                self._lock.release()

    def _write(self, notes: dict[tuple[str, str], _Note]) -> None:
        while len(data := pickle.dumps(notes)) > _BYTES:
            del notes[next(iter(notes))]
        self._memory[: len(data)] = data
