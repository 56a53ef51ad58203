"""The part of a keyboard that is the same on every platform: which keys are held, and for how long."""

import contextlib
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from recognizer.actions.desktop.names import BUTTONS, lower_case
from recognizer.actions.desktop.pointer import Pointer
from recognizer.actions.step import Deadline

KeyPress = contextlib.AbstractContextManager[object]
"""Entering it presses a key, and leaving it releases the key."""


@dataclass(frozen=True)
class KeyTiming:
    """How long a keyboard waits, in seconds."""

    tap: float = 0.02
    """How long a chord stays down. Games poll the keyboard once a frame, and miss a shorter press."""
    character: float = 0.01
    """How long each character of a text stays down."""
    stuck: float = 1.0
    """How long `release_all` waits for another thread that is pressing a key."""


class Keyboard(ABC):
    """Presses keys in the window that has the focus. Any thread may use it.

    A key is one of `names.KEY_NAMES`, one of `names.BUTTONS` or one character. The methods raise FailedError if a key
    cannot be pressed, and press no further key once their deadline has passed.
    """

    timing = KeyTiming()

    def __init__(self) -> None:
        self._held: dict[str, contextlib.ExitStack] = {}
        self._lock = threading.RLock()
        self._pointer: Pointer | None = None

    @property
    def pointer(self) -> Pointer:
        """The mouse beside this keyboard. It is opened when it is first needed."""
        self._pointer = self._pointer or self._open_pointer()
        return self._pointer

    def check(self, key: str) -> None:
        """Get ready to press a key, or raise FailedError if this keyboard has no such key."""
        if key in BUTTONS:
            self.pointer.button_press(key)
        else:
            self._check_key(key)

    def hold(self, chord: Sequence[str], deadline: Deadline) -> None:
        """Press the keys in order, and leave them down."""
        with self._lock:
            for key in chord:
                if key not in self._held:
                    press = self.pointer.button_press(key) if key in BUTTONS else self._key_press(key, key == chord[-1])
                    deadline.check()  # only now, since preparing the press may have waited for the desktop
                    stack = contextlib.ExitStack()
                    stack.enter_context(press)
                    self._held[key] = stack

    def release(self, chord: Sequence[str]) -> None:
        """Release those of the keys that are held, in reverse order. A letter matches in either case."""
        with self._lock:
            for key in map(lower_case, reversed(chord)):
                self._lift([held for held in self._held if lower_case(held) == key])

    def release_all(self) -> None:
        """Release every key that is held, the latest first.

        It gives up if another thread is stuck in a press. That thread's deadline has then passed, so its action fails
        and releases the keys itself.
        """
        if self._lock.acquire(timeout=self.timing.stuck):
            try:
                self._lift(list(self._held))
            finally:
                self._lock.release()

    def tap(self, chord: Sequence[str], deadline: Deadline) -> None:
        """Press and release a chord. Keys that were being held stay down."""
        self._tap(chord, deadline, self.timing.tap)

    def type(self, key: str, deadline: Deadline) -> None:
        """Enter one character of a text, or one key of `names.keys_for_text`."""
        self._tap([key], deadline, self.timing.character)

    def close(self) -> None:
        """Release all keys, and leave the desktop as it was found."""
        self.release_all()
        if self._pointer:
            self._pointer.close()

    def _check_key(self, key: str) -> None:  # noqa: B027 - most platforms can press every key
        """Raise FailedError if this keyboard has no such key."""

    @abstractmethod
    def _open_pointer(self) -> Pointer:
        """Make the mouse of the same platform."""

    @abstractmethod
    def _key_press(self, key: str, last: bool) -> KeyPress:
        """Work out how to press a key, without pressing it yet. `last` says that it completes its chord."""

    def _tap(self, chord: Sequence[str], deadline: Deadline, seconds: float) -> None:
        with self._lock:
            free = [key for key in chord if key not in self._held]
            self._lift(chord[-1:])  # a key that is held must come up before it can be pressed again
            try:
                self.hold(chord, deadline)
                time.sleep(seconds)
            finally:
                self._lift(free)

    def _lift(self, keys: Sequence[str]) -> None:
        with contextlib.ExitStack() as stack:  # it unwinds in reverse, and goes on after an error
            for key in keys:
                if key in self._held:
                    stack.push(self._held.pop(key))


class KeyCodes(ABC):
    """Presses a device's keys by their codes. Two characters may need Shift at once, so it counts each key's users."""

    def __init__(self) -> None:
        self.down: list[int] = []
        """The codes of the keys that are down, once for each user."""

    @contextlib.contextmanager
    def pressed(self, codes: Sequence[int]) -> Iterator[None]:
        """Keep the keys down while the block runs."""
        with contextlib.ExitStack() as stack:
            for code in codes:
                if code not in self.down:
                    self._send(code, True)
                self.down.append(code)
                stack.callback(self._release, code)
            yield

    @abstractmethod
    def _send(self, code: int, down: bool) -> None:
        """Press or release one key."""

    def _release(self, code: int) -> None:
        self.down.remove(code)
        if code not in self.down:
            self._send(code, False)
