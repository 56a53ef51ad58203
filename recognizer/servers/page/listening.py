"""Trying the profile through the page: from the microphone's audio to lines. It runs on the session's thread."""

import math
from collections import deque
from typing import Any

import numpy as np

from recognizer.audio.samples import Samples
from recognizer.dialogue.dialogue import ATTENTION
from recognizer.events import REASONS, Event, Phrase, Rejected, State, Word
from recognizer.servers.page.engines import EngineBuilder, Engines
from recognizer.servers.page.lines import Line, Lines
from recognizer.servers.page.sessions import Session
from recognizer.servers.page.state import LineView, quoted
from recognizer.text import fold

_KEPT_SECONDS = 60
_MARGIN_SECONDS = 0.3
"""How much audio a line keeps on each side of its speech."""
_LONGEST_LINE_SECONDS = 15
"""Words without a pause begin a new line after this long."""
_SWAP_SECONDS = 3
"""How long new engines wait for a pause in the audio before they cut in."""
_STATES = {
    "awake": "Awake, and waiting for a command",
    "confirming": "Waiting for you to confirm it",
    "cancelled": "Cancelled",
    "mode": "This is now the mode",
}


def listen(builder: EngineBuilder, lines: Lines, session: Session) -> None:
    """Recognize until the session ends. While new engines are being built, the old ones go on listening."""
    while not builder.wait(0.1):
        session.sleep(0)
    session.drain()
    listener = _Listener(builder.latest(), lines, session.rate)
    session.show_ready()
    while True:
        listener.feed(session.read())
        listener.offer(builder.latest())
        session.update(hearing=listener.hearing)


class _Listener:
    """Decodes one stream and writes its lines. Times are in seconds from the start of the session.

    Under a grammar, each phrase, rejection or change of state is a line. Without one, a line is a run of words and
    rejections with no pause between them, and it grows as they arrive.
    """

    def __init__(self, engines: Engines, lines: Lines, rate: int) -> None:
        self._engines = engines
        self._lines = lines
        self._rate = rate
        self._stream = engines.main.stream(rate, "page")
        self._time = 0.0
        self._swap_by: float | None = None
        self._blocks: deque[tuple[float, Samples]] = deque()
        self._pending: list[Word | Rejected] = []  # the run that is growing, or the words of the phrase under way
        self._run_id = 0
        self._attending_until = -math.inf  # the first utterance after the wake phrase is addressed if it begins by then

    @property
    def hearing(self) -> str:
        """The words of the phrase that is under way, of which the last may still change."""
        if not self._engines.main.grammar or self._stream.between_phrases:
            return ""
        return " ".join([_text(self._pending), *self._stream.guess()]).strip()

    def feed(self, block: Samples) -> None:
        self._blocks.append((self._time, block))
        self._time += len(block) / self._rate
        while self._blocks[0][0] < self._time - _KEPT_SECONDS:
            self._blocks.popleft()
        mode = self._stream.mode
        self._note(self._stream.feed(block), mode)

    def offer(self, engines: Engines) -> None:
        """Change to other engines at the next pause."""
        if engines is self._engines:
            return
        self._swap_by = self._swap_by or self._time + _SWAP_SECONDS
        old = self._stream
        paused = old.idle
        if not paused and self._time < self._swap_by:
            return
        if not paused:
            self._note(old.finish(), old.mode)
        self._stream = engines.main.stream(self._rate, "page", self._time, old.mode)
        if paused:
            self._stream.resume_from(old)
        if engines.main.grammar is self._engines.main.grammar:  # so that a lesson or the slider does not end a wake
            self._stream.continue_dialogue(old)
        self._engines = engines
        self._swap_by = None
        self._pending = []

    def _note(self, events: list[Event], mode: str | None) -> None:
        for event in events:
            if self._engines.main.grammar:
                self._note_under_grammar(event, mode)
            elif isinstance(event, Word | Rejected):
                self._extend_run(event)
        if self._engines.main.grammar and self._stream.between_phrases:
            self._pending = []

    def _note_under_grammar(self, event: Event, mode: str | None) -> None:
        if isinstance(event, Word):
            self._pending.append(event)
        elif isinstance(event, Phrase):
            slots = [f"{name} = {value}" for name, value in event.slots.items()]
            detail = ", ".join([f"Phrase, {event.confidence:.0%} sure", *slots])
            self._put(
                "phrase", event.text, detail, self._audio(event.start, event.end), mode, self._is_addressed(event)
            )
        elif isinstance(event, Rejected):
            samples = self._audio(event.start, event.end)
            text, detail = self._outside_grammar(event, samples) or (event.text, _reason(event))
            self._put("rejected", text, detail, samples, mode, self._is_addressed(event))
        elif isinstance(event, State):
            spoken = self._pending if _text(self._pending) == event.text else []
            samples = self._audio(spoken[0].start, spoken[-1].end) if spoken else np.empty(0, np.float32)
            self._put("state", event.text, _STATES.get(event.state, event.state.capitalize()), samples, mode)
            woken = spoken and event.state == "awake"
            self._attending_until = spoken[-1].end + ATTENTION if woken else -math.inf
        if isinstance(event, Phrase | Rejected):
            self._pending = [word for word in self._pending if word.end > event.end]
            self._attending_until = -math.inf if event.text else self._attending_until

    def _is_addressed(self, event: Phrase | Rejected) -> bool:
        return event.start <= self._attending_until

    def _outside_grammar(self, event: Rejected, samples: Samples) -> tuple[str, str] | None:
        """Decode rejected speech without the grammar, which cannot hear the words that it does not use."""
        main, free = self._engines
        if event.reason not in ("unknown", "uncertain") or len(samples) > _LONGEST_LINE_SECONDS * self._rate:
            return None
        tokens = main.grammar.words if main.grammar else ()
        used = {fold(word) for token in tokens for word in (token, *token.split())}
        if used.issuperset(map(fold, free.words)):
            return None
        words = [found.word for found in free.events([samples], self._rate, "page") if isinstance(found, Word)]
        if unused := [word for word in words if fold(word) not in used]:
            return " ".join(words), f"Refused: no command or phrase uses {quoted(unused)}"
        return None

    def _extend_run(self, event: Word | Rejected) -> None:
        run = self._pending
        paused = not run or event.start - run[-1].end >= self._engines.main.config.phrase_pause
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
        self._put(kind, text, detail, self._audio(run[0].start, event.end), None, line_id=self._run_id)

    def _put(
        self,
        kind: Any,
        text: str,
        detail: str,
        samples: Samples,
        mode: str | None,
        addressed: bool = False,
        line_id: int = 0,
    ) -> None:
        view = LineView(line_id or self._lines.new_id(), kind, text, detail, has_audio=len(samples) > 0)
        self._lines.put(Line(view, samples, self._rate, mode, addressed))

    def _audio(self, start: float, end: float) -> Samples:
        """Return the samples between two times, with margins. There are none if the start is no longer kept."""
        if start < self._blocks[0][0]:
            return np.empty(0, np.float32)
        pieces = []
        for time, block in self._blocks:
            first = round((start - _MARGIN_SECONDS - time) * self._rate)
            stop = round((end + _MARGIN_SECONDS - time) * self._rate)
            pieces.append(block[max(first, 0) : max(stop, 0)])
        return np.concatenate(pieces)


def _text(events: list[Word | Rejected]) -> str:
    return " ".join(event.word for event in events if isinstance(event, Word))


def _reason(event: Rejected) -> str:
    nearest = f"; the nearest word was “{event.nearest}”" if event.nearest and not event.text else ""
    return f"Refused: {REASONS[event.reason]}{nearest}"
