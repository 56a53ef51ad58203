"""Trying the profile through the page: from the microphone's audio to lines. It runs on the session's thread."""

import functools
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from recognizer.actions.values import slots_as_text
from recognizer.audio.samples import Samples
from recognizer.dialogue.dialogue import DialogueState
from recognizer.events import REASONS, Phrase, Rejected, State, Word
from recognizer.live.history import MARGIN_SECONDS
from recognizer.live.refusals import RefusalAdviser, is_understood
from recognizer.live.runtime import Heard, Runtime
from recognizer.live.sources import End, Item, Start, marking_stalls
from recognizer.servers.page.engines import EngineBuilder
from recognizer.servers.page.lines import Line, Lines
from recognizer.servers.page.sessions import TabSession
from recognizer.servers.page.state import LineView, SharedState, quoted, sentence
from recognizer.text import fold

_LONGEST_LINE_SECONDS = 15
"""Words without a pause begin a new line after this long."""
_STATES = {
    "awake": "Awake, and waiting for a command",
    "confirming": "Waiting for you to confirm it",
    "cancelled": "Cancelled",
    "mode": "This is now the mode",
}


class PageListener:
    """Writes the lines of what the page hears. Its dialogue and its clock run on from one session to the next.

    Under a grammar, each phrase, rejection or change of state is a line. Without one, a line is a run of words and
    rejections with no pause between them, and it grows as they arrive.
    """

    def __init__(self, builder: EngineBuilder, lines: Lines, state: SharedState) -> None:
        self._builder, self._lines, self._state, self._adviser = builder, lines, state, RefusalAdviser()
        self._stopped_at = 0.0
        self._pending: list[Word | Rejected] = []  # the run that is growing, or the words of the phrase under way
        self._run_id = 0

    @functools.cached_property
    def _runtime(self) -> Runtime:
        return Runtime(self._builder.latest().main)

    def listen(self, session: TabSession) -> None:
        """Recognize until the session ends. While new engines are being built, the old ones go on listening."""
        while not self._builder.wait(0.1):
            session.sleep(0)
        session.drain()
        runtime = self._runtime
        try:
            for item in marking_stalls(self._items(session)):
                runtime.engine = self._builder.latest().main
                self._note(runtime.take(item))
                under_way = [_text(self._pending), *runtime.guess()] if runtime.amid_phrase else []
                session.update(hearing=" ".join(under_way).strip())
        finally:
            self._note(runtime.take(End()))
            self._stopped_at = time.time()

    def _items(self, session: TabSession) -> Iterator[Item]:
        away = max(0, time.time() - self._stopped_at) if self._stopped_at else 0
        yield Start("page", session.rate, self._runtime.time + away)
        session.show_ready()
        while True:
            yield session.read()

    def _note(self, heard: Iterable[Heard]) -> None:
        for one in heard:
            if (advice := self._adviser.note(one)) or is_understood(one):
                self._state.update(refusing=sentence(advice) if advice else "")
            if one.engine.grammar:
                self._note_under_grammar(one)
            elif isinstance(one.event, Word | Rejected):
                self._extend_run(one.event, one.engine.config.phrase_pause)
        if self._runtime.stream_engine.grammar and not self._runtime.amid_phrase:
            self._pending = []

    def _note_under_grammar(self, heard: Heard) -> None:
        event = heard.event
        if isinstance(event, Word):
            self._pending.append(event)
        elif isinstance(event, Phrase):
            detail = ", ".join(filter(None, [f"Phrase, {event.confidence:.0%} sure", slots_as_text(event)]))
            self._put("phrase", event.text, detail, [event], heard.before)
        elif isinstance(event, Rejected):
            text, detail = self._outside_grammar(event, heard.samples) or (event.text, _reason(event))
            self._put("rejected", text, detail, [event], heard.before)
        elif isinstance(event, State):
            spoken = self._pending if _text(self._pending) == event.text else []
            self._put("state", event.text, _STATES.get(event.state, event.state.capitalize()), spoken, heard.before)
        if isinstance(event, Phrase | Rejected):
            self._pending = [word for word in self._pending if word.end > event.end]

    def _outside_grammar(self, event: Rejected, samples: Samples) -> tuple[str, str] | None:
        """Decode rejected speech without the grammar, which cannot hear the words that it does not use."""
        (main, free), rate = self._builder.latest(), self._runtime.history.rate
        if event.reason not in ("unknown", "uncertain") or len(samples) > _LONGEST_LINE_SECONDS * rate:
            return None
        tokens = main.grammar.words if main.grammar else ()
        used = {fold(word) for token in tokens for word in (token, *token.split())}
        if used.issuperset(map(fold, free.words)):
            return None
        words = [found.word for found in free.events([samples], rate, "page") if isinstance(found, Word)]
        if unused := [word for word in words if fold(word) not in used]:
            return " ".join(words), f"Refused: no command or phrase uses {quoted(unused)}"
        return None

    def _extend_run(self, event: Word | Rejected, pause: float) -> None:
        run = self._pending
        paused = not run or event.start - run[-1].end >= pause
        if paused or event.end - run[0].start > _LONGEST_LINE_SECONDS:
            run.clear()
            self._run_id = self._lines.new_id()
        run.append(event)
        confidences = [part.confidence for part in run if isinstance(part, Word)]
        if not confidences and isinstance(event, Rejected):
            kind, text, detail = "rejected", event.text, _reason(event)
        else:
            missed = ", and a part was not understood" if len(confidences) < len(run) else ""
            kind, text, detail = "words", _text(run), f"{min(confidences):.0%} sure{missed}"
        self._put(kind, text, detail, run, DialogueState(), self._run_id)

    def _put(
        self,
        kind: Any,
        text: str,
        detail: str,
        spoken: Sequence[Word | Phrase | Rejected],
        before: DialogueState,
        line_id: int = 0,
    ) -> None:
        history, start = self._runtime.history, spoken[0].start if spoken else 0
        samples = history.utterance(start, spoken[-1].end) if spoken else np.zeros(0, np.float32)
        view = LineView(line_id or self._lines.new_id(), kind, text, detail, has_audio=len(samples) > 0)
        self._lines.put(Line(view, samples, history.rate, start - MARGIN_SECONDS, before))


def _text(events: list[Word | Rejected]) -> str:
    return " ".join(event.word for event in events if isinstance(event, Word))


def _reason(event: Rejected) -> str:
    nearest = f"; the nearest word was “{event.nearest}”" if event.nearest and not event.text else ""
    return f"Refused: {REASONS[event.reason]}{nearest}"
