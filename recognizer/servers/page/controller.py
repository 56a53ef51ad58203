"""Turns the requests of browser tabs into changes of the page's state. It knows nothing of HTTP."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from recognizer.config import Config
from recognizer.enrollment.plan import Prompt, prompts_for
from recognizer.enrollment.typed_text import Vocabulary
from recognizer.errors import CwrError
from recognizer.profile.store import words_of
from recognizer.servers.page.lessons import Labelled, Lessons, require_enrolled
from recognizer.servers.page.lines import Lines
from recognizer.servers.page.listening import PageListener
from recognizer.servers.page.profile_service import TAKES_PER_WORD, ProfileService
from recognizer.servers.page.recording import record
from recognizer.servers.page.review import Review
from recognizer.servers.page.sensitivity import effect_of
from recognizer.servers.page.sessions import Sessions, TabSession
from recognizer.servers.page.state import Notice, SharedState, explain
from recognizer.syntax.grammar import language_of

POLL_SECONDS = 0.5
"""How often the disk is looked at for changes from outside the page."""
_CLOSE_SECONDS = 2


class Controller:
    """The page without its server. The event loop calls it, and only `close` ever blocks.

    The microphone's requests take effect at once. Changes to the profile are jobs, which one thread does in order, and
    between which it watches the disk.
    """

    def __init__(self, read_config: Callable[[], Config], config_file: Path | None = None) -> None:
        self.state = SharedState()
        self.service = ProfileService(read_config, config_file, self.state)
        self.lines = Lines(self.state)
        self._listener = PageListener(self.service.builder, self.lines, self.state)
        self._lessons, self._review = Lessons(self.service, self.state), Review(self.service.store.journal, self.state)
        self._sessions = Sessions(self.state)
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._sensitivity: object = None  # the latest that was asked for
        self._jobs.put(self._review.refresh)
        self._worker = threading.Thread(target=self._work, name="profile jobs", daemon=True)
        self._worker.start()

    def handle(self, tab: int, request: dict[str, Any]) -> None:
        """Act on a request. One that does not apply to the present state, such as a second click, is ignored."""
        language = str(request.get("language", ""))
        match request:
            case {"type": "record", "text": str(text)}:
                self._sessions.start(tab, "record", partial(self._record_list, text, language))
            case {"type": "record", "words": list(words)}:
                self._sessions.start(tab, "record", partial(self._record_more, list(map(str, words))))
            case {"type": "record", "take": str(take_id)}:
                self._sessions.start(tab, "record", partial(self._record_again, take_id))
            case {"type": "record"}:
                self._sessions.start(tab, "record", self._record_lacking)
            case {"type": "listen"}:
                self._sessions.start(tab, "listen", self._listener.listen)
            case {"type": "stop"}:
                self._sessions.stop()
            case {"type": "opened", "session": int(number), "rate": rate}:
                if session := self._sessions.current(tab, number):
                    self._sessions.opened(session, rate)
            case {"type": "failed", "session": int(number), "text": str(text)}:
                if session := self._sessions.current(tab, number):
                    self._sessions.stop(session, text)
            case {"type": "key", "key": str(key)}:
                if session := self._sessions.current():
                    session.put_key(key)
            case {"type": "remove", "word": str(word)}:
                self._submit("Removing…", lambda: Notice(self.service.remove([word], [])))
            case {"type": "remove", "take": str(take_id)}:
                self._submit("Removing…", lambda: Notice(self.service.remove([], [take_id])))
            case {"type": "undo" | "redo" as kind, "change": int(number)}:
                self._submit(f"{kind.capitalize()}ing…", lambda: Notice(self.service.undo(number, kind == "redo")))
            case {"type": "correct", "line": int(number), "text": str(text)}:
                self._submit("Trying the lesson…", partial(self._correct, number, text, language))
            case {"type": "label", "entry": str(entry_id), "text": str(text)}:
                self._jobs.put(partial(self._label, entry_id, text, language))
            case {"type": "dismiss", "entry": str(entry_id)}:
                self._jobs.put(partial(self._review.label, entry_id, None))
            case {"type": "learn"}:
                self._submit("Trying the lesson…", self._learn_from_review)
            case {"type": "lesson", "preview": int(number), "keep": bool(keep)}:
                self._submit("Learning…" if keep else "Discarding…", partial(self._lessons.decide, number, keep))
            case {"type": "sensitivity", "value": value}:
                self._sensitivity = value
                self._jobs.put(partial(self._set_sensitivity, value))
            case _:
                self.state.update(notice=Notice("The page sent a request that cwr does not know. Reload it.", True))

    def feed(self, tab: int, data: bytes) -> None:
        """Take a block of audio. It is dropped unless that tab has the microphone."""
        if session := self._sessions.current(tab):
            session.put_audio(data)

    def disconnect(self, tab: int) -> None:
        """End a tab's session, since the tab is gone."""
        if session := self._sessions.current(tab):
            self._sessions.stop(session)

    def close(self) -> None:
        """End the threads, and give a change that is under way a moment to finish."""
        self._sessions.close(_CLOSE_SECONDS)
        self._jobs.put(None)
        self._worker.join(_CLOSE_SECONDS)
        self.service.builder.close()

    def _submit(self, label: str, change: Callable[[], Notice]) -> None:
        """Queue a change to the takes, unless another one or a recording is under way."""
        microphone = self.state.current.microphone
        if self.state.current.working or (microphone and microphone.activity == "record"):
            return

        def job() -> None:
            try:
                notice = change()
            except Exception as error:
                notice = Notice(explain(error), error=True)
            self.state.update(working="", notice=notice)

        self.state.update(working=label, notice=Notice())
        self._jobs.put(job)

    def _work(self) -> None:
        while True:
            try:
                with contextlib.suppress(queue.Empty):
                    if (job := self._jobs.get(timeout=POLL_SECONDS)) is None:
                        return
                    job()
                self.service.refresh()
                self._review.refresh()
                if self.lines.corrected():
                    self.lines.show_learnt(self.service.takes())
            except Exception as error:
                self.state.update(notice=Notice(explain(error), error=True))

    def _vocabulary(self, browser_language: str) -> Vocabulary:
        grammar = self.service.grammar
        words = (*words_of(self.service.takes()), *(grammar.words if grammar else ()))
        return Vocabulary(words, [*([language_of(grammar)] if grammar else []), browser_language, "en"])

    def _record_list(self, text: str, language: str, session: TabSession) -> None:
        transcripts = self._vocabulary(language).transcripts_in(text)
        prompts = prompts_for(transcripts, TAKES_PER_WORD, self.service.takes())
        self.service.save_unfinished(text)
        if record(self.service, self.state, session, prompts) == len(prompts):
            self.service.save_unfinished("")

    def _record_more(self, words: list[str], session: TabSession) -> None:
        prompts = prompts_for([(word,) for word in words], TAKES_PER_WORD, self.service.takes())
        record(self.service, self.state, session, prompts)

    def _record_again(self, take_id: str, session: TabSession) -> None:
        old = self.service.store.takes_called([take_id])[:1]
        record(self.service, self.state, session, [Prompt(old[0].words)], old)

    def _record_lacking(self, session: TabSession) -> None:
        if not (prompts := self.service.lacking()):
            raise CwrError("nothing is lacking; to add takes, type the words")
        record(self.service, self.state, session, prompts)

    def _correct(self, line_id: int, text: str, language: str) -> Notice:
        line, said = self.lines.get(line_id), self._vocabulary(language).words_in(text)
        new, on_kept = [Labelled(line.samples, line.rate, said)], partial(self.lines.set_said, line_id, said)
        return self._lessons.preview(new, self._labelled_earlier(but_line=line_id), on_kept)

    def _label(self, entry_id: str, text: str, language: str) -> None:
        require_enrolled(said := self._vocabulary(language).words_in(text), self.service)
        self._review.label(entry_id, said)

    def _learn_from_review(self) -> Notice:
        entries = self._review.labelled(learnt=False)
        new, on_kept = list(self._review.utterances(entries)), partial(self._review.mark_learnt, entries)
        return self._lessons.preview(new, self._labelled_earlier(), on_kept)

    def _labelled_earlier(self, but_line: int | None = None) -> Iterator[Labelled]:
        lines = (Labelled(one.samples, one.rate, one.said) for one in self.lines.corrected() if one.view.id != but_line)
        return itertools.chain(lines, self._review.utterances(self._review.labelled(learnt=True)))

    def _set_sensitivity(self, value: object) -> None:
        if value is not self._sensitivity:
            return  # the slider has moved on
        self.service.save_sensitivity(value)
        if line := self.lines.last_spoken():
            effect = effect_of(self.service.builder.latest().main, line, self.state.current.sensitivity)
            self.state.update(effect=effect if line is self.lines.last_spoken() else None)
