"""Who has the microphone. There is one session at most, whatever the number of tabs and clicks."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from recognizer.audio.samples import Samples, check_rate, to_mono
from recognizer.errors import AudioError
from recognizer.servers.page.state import Activity, MicrophoneView, Notice, RecordingView, SharedState, explain

MAX_QUEUED_BLOCKS = 400
STALL_SECONDS = 10.0
"""A browser that sends nothing for this long has lost its microphone, or has been put to sleep."""
_MAX_QUEUED_KEYS = 4
_BYTES_PER_SAMPLE = 4


class SessionEndedError(Exception):
    """Raised on a session's thread when the session has been stopped or replaced."""


class TabSession:
    """One use of a tab's microphone, as an `AudioSource`. The event loop puts in audio and keys, and a thread reads."""

    def __init__(self, view: MicrophoneView, update: Callable[..., None]) -> None:
        self.view = view
        self.rate = 0
        self.skipped = 0.0
        self._update = update
        self._blocks: queue.Queue[bytes] = queue.Queue(MAX_QUEUED_BLOCKS)
        self._keys: queue.Queue[str] = queue.Queue(_MAX_QUEUED_KEYS)
        self._lost_bytes = 0
        self._ended = threading.Event()

    def update(self, **changes: Any) -> None:
        """Change the page's state, unless this session has ended."""
        self._update(self, **changes)

    def show_ready(self) -> None:
        """Tell the user that their speech counts from now on."""
        self.update(microphone=replace(self.view, ready=True))

    def put_audio(self, data: bytes) -> None:
        """Queue a block of little-endian float32 samples. An empty one only shows that the browser is still there."""
        try:
            self._blocks.put_nowait(data)
        except queue.Full:
            self._lost_bytes += len(data)

    def put_key(self, key: str) -> None:
        with contextlib.suppress(queue.Full):
            self._keys.put_nowait(key)

    def end(self) -> None:
        """Make every later wait, and the one under way, raise SessionEndedError."""
        self._ended.set()
        self.put_audio(b"")
        self.put_key("")

    def read(self) -> Samples:
        """Wait for the next block of mono samples."""
        data = b""
        while not data:
            self.sleep(0)
            try:
                data = self._blocks.get(timeout=STALL_SECONDS)
            except queue.Empty:
                raise AudioError("the browser has stopped sending sound; check the microphone, and try again") from None
        if len(data) % _BYTES_PER_SAMPLE:
            raise AudioError("the browser sent something other than samples; reload the page")
        self.skipped = self._lost_bytes / _BYTES_PER_SAMPLE / self.rate
        self._lost_bytes = 0
        return to_mono(np.frombuffer(data, "<f4"))

    def drain(self) -> None:
        """Drop the audio that has not been read yet."""
        for _ in range(self._blocks.qsize()):
            self._blocks.get()
        self._lost_bytes = 0

    def key(self, seconds: float) -> str:
        """Wait up to `seconds` for a key. Return an empty string if none comes."""
        self.sleep(0)
        with contextlib.suppress(queue.Empty):
            return self._keys.get(timeout=seconds)
        return ""

    def sleep(self, seconds: float) -> None:
        """Wait, and raise SessionEndedError as soon as the session has ended."""
        if self._ended.wait(seconds):
            raise SessionEndedError


class Sessions:
    """Starts and ends sessions, and keeps `PageState.microphone` true. Any thread may call it, and nothing blocks.

    A session is first only shown in the state. Its tab then opens the microphone and calls `opened`, which starts its
    work on a thread. However that work ends, the state then says that the microphone is off.
    """

    def __init__(self, state: SharedState) -> None:
        self._state = state
        self._lock = threading.RLock()
        self._ids = itertools.count(1)
        self._current: TabSession | None = None
        self._work: Callable[[TabSession], None] | None = None
        self._thread: threading.Thread | None = None

    def start(self, tab: int, activity: Activity, work: Callable[[TabSession], None]) -> None:
        """Ask a tab for its microphone. Recording replaces listening, and any other second request is ignored."""
        with self._lock:
            if self._current and (self._current.view.activity, activity) != ("listen", "record"):
                return
            self.stop()
            self._current = TabSession(MicrophoneView(next(self._ids), tab, activity), self._update)
            self._work = work
            self._state.update(microphone=self._current.view, notice=Notice())

    def current(self, tab: int | None = None, session_id: object = None) -> TabSession | None:
        """Return the session, if there is one and it has the tab and the id that are given."""
        session = self._current
        if session and tab in (None, session.view.tab) and session_id in (None, session.view.session):
            return session
        return None

    def opened(self, session: TabSession, rate: Any) -> None:
        """Begin a session's work, now that its tab sends audio at `rate` Hz."""
        with self._lock:
            if session is self._current and self._work:
                self._thread = threading.Thread(
                    target=self._run, args=(session, rate, self._work, self._thread), name="session", daemon=True
                )
                self._work = None
                self._thread.start()

    def stop(self, session: TabSession | None = None, error: str = "") -> None:
        """End the current session, or do nothing if `session` is given and is not the current one."""
        with self._lock:
            if self._current and session in (None, self._current):
                self._current.end()
                self._current = None
                notice = {"notice": Notice(error, error=True)} if error else {}
                self._state.update(microphone=None, recording=RecordingView(), hearing="", **notice)

    def close(self, seconds: float) -> None:
        """End the current session, and give its thread some time to finish storing a take. This one does block."""
        self.stop()
        if self._thread:
            self._thread.join(seconds)

    def _update(self, session: TabSession, **changes: Any) -> None:
        with self._lock:
            if session is self._current:
                self._state.update(**changes)

    def _run(
        self,
        session: TabSession,
        rate: Any,
        work: Callable[[TabSession], None],
        previous: threading.Thread | None,
    ) -> None:
        if previous:
            previous.join()
        try:
            session.rate = check_rate(rate)
            work(session)
        except SessionEndedError:
            pass
        except Exception as error:
            self.stop(session, explain(error))
        self.stop(session)
