"""Merging a program's events with the outcomes of their actions, each as soon as it is there."""

import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future

from recognizer.actions.runner import ActionRunner, ActionTable
from recognizer.events import Event

_Inbox = queue.SimpleQueue[Event | Future[Event]]
_END = Event()


def perform(events: Iterable[Event], table: ActionTable, dry_run: bool) -> Iterator[Event]:
    """Pass on the events and dispatch them. The next one is asked for only when the caller wants it."""
    inbox = _Inbox()
    remaining = iter(events)
    with ActionRunner(inbox.put, dry_run=dry_run, lossless=True) as runner:
        runner.prepare(table)
        while True:
            if runner.idle and inbox.empty():
                event = next(remaining, _END)
            else:
                threading.Thread(target=_fetch, args=(remaining, inbox), name="events", daemon=True).start()
                while not isinstance(arrival := inbox.get(), Future):
                    yield arrival
                event = arrival.result()
            if event is _END:
                break
            runner.dispatch(event, table)
            yield event
        runner.after_queued(lambda: inbox.put(Future()))
        while not isinstance(arrival := inbox.get(), Future):
            yield arrival


def _fetch(events: Iterator[Event], inbox: _Inbox) -> None:
    """Wait for the next event on this thread, while the caller's waits for either that or an outcome."""
    fetched: Future[Event] = Future()
    try:
        fetched.set_result(next(events, _END))
    except BaseException as error:
        fetched.set_exception(error)
    inbox.put(fetched)
