"""The daemon behind `cwr-listen`: it joins a source to its outputs, and answers its clients' commands."""

import contextlib
import logging
import queue
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from recognizer.actions.desktop.keyboards import watch_key
from recognizer.actions.desktop.names import MODIFIERS
from recognizer.commands.runner import ActionRunner, action_table_of
from recognizer.config import Config
from recognizer.engine import Engine
from recognizer.errors import ConfigError, CwrError, GrammarError
from recognizer.events import Dropout, Event, Status
from recognizer.live.echo_free import EchoFreeSource
from recognizer.live.outcomes import OutcomeLog
from recognizer.live.push_to_talk import PushToTalkSource, talk_key
from recognizer.live.refusals import RefusalAdviser
from recognizer.live.runtime import Heard, Runtime
from recognizer.live.sources import Source
from recognizer.live.utterances import UtteranceTracker
from recognizer.loading import load
from recognizer.profile.journal import KEPT_DAYS, Journal
from recognizer.resources import STARTER
from recognizer.servers.listener.console import Console
from recognizer.servers.listener.control import Command
from recognizer.servers.listener.notifications import Notifier, notice_for
from recognizer.servers.listener.pipeline import Pipeline
from recognizer.servers.signals import WAKE_SECONDS
from recognizer.system import release_memory

if TYPE_CHECKING:
    from recognizer.servers.listener.event_server import EventServer

log = logging.getLogger(__name__)

Fields = dict[str, Any]


class Listener:
    """Recognizes a source of audio, publishes the events, and has the actions of a commands file performed.

    The thread that calls `run` carries out clients' commands one at a time, so decoding never waits while an engine
    is built. `read_config` is called again at each reload. `servers` maps listening sockets to their tokens.
    """

    def __init__(
        self,
        read_config: Callable[[], Config],
        source: Source,
        console: Console | None,
        servers: Mapping[socket.socket, str | None],
    ) -> None:
        self._read_config = read_config
        config = read_config()
        self._notifier = Notifier() if config.listen.notify else None
        gated, modifier_held = _with_talk_key(source, config.listen.push_to_talk)
        self._source = EchoFreeSource(gated, self._wait_for_speech)
        self._console = console
        self._loaded = load(config)
        self._switched: dict[str, Any] = {}  # the grammar that a client chose, which outlasts reloads
        self._inbox: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._runtime = Runtime(self._loaded.engine)
        self._outcomes = OutcomeLog(_open_journal(self._loaded.engine) if config.listen.journal else None)
        self._utterances, self._adviser = UtteranceTracker(self._runtime), RefusalAdviser()
        self._event_server = self._make_event_server(servers) if servers else None
        display = console.show if console and console.live else None
        self._pipeline = Pipeline(self._source, self._runtime, self._publish, display, self._dispatch)
        mute = partial(setattr, self._pipeline, "muted") if source.live else None
        dry_run = self._loaded.config.listen.dry_run
        self._runner = ActionRunner(
            self._publish, dry_run, lossless=not source.live, mute=mute, modifier_held=modifier_held
        )
        self._pipeline.partials = self._loaded.config.listen.partials
        self._device_lost = False
        self._overflows = 0
        self._lost_seconds = 0.0

    def run(self) -> None:
        """Listen until the source ends or `stop` is called. An exception in any thread is raised here."""
        with contextlib.ExitStack() as stack:
            if self._console:
                stack.callback(self._console.show, "")
            if self._event_server:
                self._event_server.done.add_done_callback(lambda _: self.stop())
                self._event_server.start()
                stack.callback(self._event_server.done.result)
                stack.callback(self._event_server.close)
            if self._notifier:
                stack.enter_context(self._notifier)
            stack.enter_context(self._runner).prepare(action_table_of(self._loaded.engine.grammar))
            self._pipeline.done.add_done_callback(lambda _: self._inbox.put(None))
            self._pipeline.start()
            stack.callback(self._pipeline.done.result)
            stack.callback(self._source.stop)
            while job := self._next_job():
                job()

    def stop(self) -> None:
        """Flush the last words, begin no more actions except rows, and make `run` return.

        Any thread or signal handler may call it.
        """
        self._runner.stop()
        self._inbox.put(None)

    def submit(self, command: Command) -> Future[Fields]:
        """Queue a command, and return the future of its reply's fields. Any thread or signal handler may call it."""
        answer: Future[Fields] = Future()
        self._inbox.put(lambda: answer.set_result(self._answer(command)))
        return answer

    def _next_job(self) -> Callable[[], object] | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=WAKE_SECONDS)

    def _make_event_server(self, servers: Mapping[socket.socket, str | None]) -> "EventServer":
        from recognizer.servers.listener.event_server import EventServer  # asyncio is slow to import

        return EventServer(servers, self.submit)

    def _dispatch(self, heard: Heard) -> None:
        self._runner.dispatch(heard.event, action_table_of(heard.engine.grammar))
        self._utterances.note(heard.event, heard.engine)
        self._outcomes.note(heard)
        if advice := self._adviser.note(heard):
            log.info("%s", advice)

    def _wait_for_speech(self) -> bool:
        """If the commands speak, wait until all that has been recognized is acted on, and return True."""
        steps = action_table_of(self._runtime.engine.grammar).steps.values()
        if speaks := any(name == "speak" for command in steps for name, _ in command):
            done = threading.Event()
            self._pipeline.after_delivery(partial(self._runner.after_queued, done.set))
            done.wait()
        return speaks

    def _publish(self, event: Event) -> None:
        """Send an event to all outputs. It runs on the delivery thread, and on that of the actions."""
        if isinstance(event, Status) and event.status in ("device_lost", "device_back"):
            self._device_lost = event.status == "device_lost"
        if isinstance(event, Dropout):
            self._overflows += event.status == "overflow"
            self._lost_seconds += event.end - event.start
        if self._event_server:
            self._event_server.publish(event)
        if self._console:
            self._console.publish(event)
        if self._notifier:
            self._notifier.show(notice_for(event, self._runtime.dialogue.mode, bool(self._loaded.engine.grammar)))

    def _answer(self, command: Command) -> Fields:
        try:
            match command.name:
                case "status":
                    return self._status()
                case "pause" | "resume":
                    self._pause(command.name == "pause")
                case "reload":
                    self._reload()
                case "mode":
                    self._switch_mode(command.argument or "")
                case "grammar":
                    self._switch_grammar(command.argument)
                case "recent":
                    return {"utterances": self._recent()}
                case "confirm" | "correct":
                    return self._teach(command)
        except (CwrError, OSError) as error:
            self._pipeline.announce(Status(status="refused", message=f"{command.name} refused: {error}"))
            return {"error": str(error)}
        return {}

    def _status(self) -> Fields:
        loaded, runtime, focus = self._loaded, self._runtime, self._loaded.engine.policy.focus
        return {
            "state": "paused" if self._pipeline.paused else "device_lost" if self._device_lost else "listening",
            "source": runtime.run.source,
            "time": round(runtime.time, 3),
            "profile": str(loaded.engine.model.store.folder),
            "grammar": loaded.config.grammar and str(loaded.config.grammar),
            "commands": loaded.config.commands and str(loaded.config.commands),
            "mode": runtime.dialogue.mode,
            "app": sorted(focus()) if focus else None,
            "words": list(loaded.engine.words),
            "clients": self._event_server.clients if self._event_server else 0,
            **self._outcomes.counts,
            "overflows": self._overflows,
            "lost_seconds": round(self._lost_seconds, 3),
        }

    def _pause(self, paused: bool) -> None:
        if paused != self._pipeline.paused:
            self._pipeline.paused = paused
            status: Literal["paused", "resumed"] = "paused" if paused else "resumed"
            self._pipeline.announce(Status(status=status, message=status))

    def _reload(self) -> None:
        config, before = self._read_config(), self._loaded.config.listen
        self._swap(config if config.commands else replace(config, **self._switched))
        if replace(config.listen, partials=before.partials) != before:
            log.warning("of the settings under `listen`, only `partials` changes without a restart")

    def _switch_mode(self, name: str) -> None:
        if not (modes := self._loaded.engine.policy.modes):
            raise CwrError("this listener has no modes; list them under `modes` in a commands file")
        if name not in modes:
            raise CwrError(f"there is no mode {name!r}; the modes are {', '.join(modes)}")
        self._pipeline.switch_mode(name)

    def _switch_grammar(self, name: str | None) -> None:
        if self._loaded.config.commands:
            raise CwrError("this listener follows a commands file, which only its owner can change; edit it and reload")
        path = Path(name) if name else None
        if path and not path.is_file():  # opening a pipe could wait for ever
            raise GrammarError(f"there is no file {name!r}; give the whole path of a grammar")
        self._swap(replace(self._loaded.config, grammar=path))
        self._switched = {"grammar": path}

    def _recent(self) -> list[Fields]:
        now, recent = self._runtime.time, self._utterances.recent().items()
        return [{"utterance": n, "ago": round(now - one.end, 1), "text": one.text} for n, one in recent]

    def _teach(self, command: Command) -> Fields:
        reload = partial(self._swap, self._loaded.config)
        learnt, warnings = self._utterances.teach(command.argument, reload, command.utterance)
        return {"learnt": learnt} | ({"warnings": warnings} if warnings else {})

    def _swap(self, config: Config) -> Engine:
        before = self._loaded.config
        if self._outcomes.journal and (config.voices, config.profile) != (before.voices, before.profile):
            raise ConfigError("the journal belongs to the profile that is in use; restart the listener to change that")
        loaded = load(config)
        self._runner.prepare(action_table_of(loaded.engine.grammar))
        self._loaded = loaded
        self._runtime.engine = loaded.engine
        self._pipeline.partials = config.listen.partials
        message = f"reloaded: {len(loaded.engine.words)} words, {config.commands or config.grammar or 'no grammar'}"
        self._pipeline.announce(Status(status="reloaded", message=message))
        release_memory()
        return loaded.engine


def _open_journal(engine: Engine) -> Journal:
    store = engine.model.store
    if len(engine.models) > 1:
        raise ConfigError("a journal is for one voice; give its --profile in place of --voices, or leave out --journal")
    if store.folder.resolve() == STARTER.resolve():
        raise ConfigError("the starter profile keeps no journal; make your own with `cwr-enroll WORD...`")
    log.info("the journal is on: what is heard is kept for %d days in %s", KEPT_DAYS, store.journal.folder)
    return store.journal


def _with_talk_key(source: Source, setting: str | None) -> tuple[Source, Callable[[], bool]]:
    """The source to listen to, and a function that tells whether the user holds a modifier down in order to talk."""
    if setting is None:
        return source, lambda: False
    key = talk_key(setting)
    gated = PushToTalkSource(source, watch_key(key))
    return gated, lambda: key in MODIFIERS and gated.key_is_down()
