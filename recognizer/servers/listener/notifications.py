"""Desktop notifications that show whether the listener is awake, and what it heard."""

import contextlib
import html
import logging
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from recognizer.errors import ConfigError
from recognizer.events import REASONS, Action, Event, Phrase, Ready, Rejected, State, Status, Word
from recognizer.extras import require
from recognizer.text import printable

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NoticeTiming:
    """All times are in seconds."""

    shown: float = 4.0
    problem_shown: float = 10.0
    answer: float = 2.0
    """How long the desktop may take to show one."""


NOTICES = NoticeTiming()


class Notification(NamedTuple):
    title: str
    body: str
    seconds: float = NOTICES.shown


def notice_for(event: Event, mode: str | None, has_phrases: bool) -> Notification | None:
    """What to show for an event, if anything. Noise and talk in which nothing was made out show nothing."""
    title = f"cwr: {mode or 'listening'}"
    match event:
        case Ready():
            return Notification(title, "ready")
        case Phrase():
            return Notification(title, event.text)
        case Word() if not has_phrases:
            return Notification(title, event.word)
        case Rejected() if event.text:
            title = "cwr: asleep" if event.reason == "asleep" else title
            return Notification(title, f"{REASONS[event.reason]}: {event.text}")
        case State(state="mode"):
            return Notification(f"cwr: {event.text}", f"the mode is now {event.text}")
        case State():
            return Notification(f"cwr: {event.state}", event.text)
        case Action(outcome="failed"):
            return Notification(f"cwr: {event.text} failed", event.detail, NOTICES.problem_shown)
        case Status():
            return Notification(f"cwr: {event.status.replace('_', ' ')}", event.message, NOTICES.problem_shown)
    return None


def _backend() -> Callable[[Notification], None]:
    if sys.platform == "win32":
        raise ConfigError("cwr cannot show notifications on Windows; leave out --notify, and use `sounds`")
    return _show_on_macos if sys.platform == "darwin" else _Freedesktop()


class Notifier:
    """A context manager that shows notices on a thread of its own. If they come faster than that, the latest wins."""

    def __init__(self) -> None:
        self._show = _backend()
        self._waiting: queue.SimpleQueue[Notification | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="notifications", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.put(None)
        self._thread.join(NOTICES.answer)

    def show(self, notice: Notification | None) -> None:
        """Queue a notice, if there is one. Any thread may call it."""
        if notice:
            self._waiting.put(notice._replace(title=printable(notice.title), body=printable(notice.body)))

    def _work(self) -> None:
        warned, notices = False, list[Notification | None]()
        while None not in notices:
            notices = [self._waiting.get()]
            notices += (self._waiting.get() for _ in range(self._waiting.qsize()))
            try:
                if latest := next(filter(None, reversed(notices)), None):
                    self._show(latest)
            except Exception as error:  # the desktop may not be up yet, which is no reason to stop listening
                if not warned:
                    log.warning("cannot show notifications (%r); check that a desktop session is running", error)
                warned = True


class _Freedesktop:
    """Shows notices through the session's D-Bus. Each replaces the last, and stays out of the desktop's history."""

    def __init__(self) -> None:
        require("--notify", "keys", "jeepney")
        self._id = 0

    def __call__(self, notice: Notification) -> None:
        from jeepney import DBusAddress, new_method_call
        from jeepney.io.blocking import open_dbus_connection
        from jeepney.wrappers import unwrap_msg

        name = "org.freedesktop.Notifications"
        service = DBusAddress("/org/freedesktop/Notifications", name, name)
        body, hints = html.escape(notice.body, quote=False), {"transient": ("b", True), "suppress-sound": ("b", True)}
        arguments = (
            "cwr",
            self._id,
            "audio-input-microphone",
            notice.title,
            body,
            list[str](),
            hints,
            int(1000 * notice.seconds),
        )
        with contextlib.closing(open_dbus_connection()) as bus:
            call = new_method_call(service, "Notify", "susssasa{sv}i", arguments)
            (self._id,) = unwrap_msg(bus.send_and_get_reply(call, timeout=NOTICES.answer))


def _show_on_macos(notice: Notification) -> None:
    script = "on run texts\ndisplay notification (item 2 of texts) with title (item 1 of texts)\nend run"
    command = ["osascript", "-e", script, notice.title, notice.body]
    subprocess.run(command, check=True, capture_output=True, timeout=NOTICES.answer)
