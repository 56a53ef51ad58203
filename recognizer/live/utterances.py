"""What was said lately, so that it can be learnt from."""

from collections.abc import Callable
from typing import NamedTuple

from recognizer.audio.samples import Samples
from recognizer.engine import Engine
from recognizer.enrollment.adaptation import teach, warning_after
from recognizer.errors import CwrError
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.live.history import MARGIN_SECONDS
from recognizer.live.runtime import KEPT_SECONDS, Runtime
from recognizer.profile.takes import split_words

RECENT = 8
"""How many utterances can be picked from."""
MAX_NOISE_SECONDS = 0.6
"""Rejected sound in which no word was made out is taken for a cough or a knock, unless it lasts longer than this."""


def is_speech(event: Rejected) -> bool:
    return bool(event.text or event.nearest) or event.end - event.start > MAX_NOISE_SECONDS


class Utterance(NamedTuple):
    """A span of a source in seconds, and the words that were heard in it."""

    source: str
    start: float
    end: float
    text: str
    refused: bool = False
    """Whether it led to no phrase. Its `text` is then empty, unless it was a whole command that was only in doubt."""


class UtteranceTracker:
    """Follows a runtime's events, to know where the last few utterances lie in its history."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.last: Utterance | None = None
        """The latest utterance, until it has been learnt from."""
        self._numbered: dict[int, Utterance] = {}

    def note(self, event: Event, engine: Engine) -> None:
        """Follow phrases, accepted or refused. Without a grammar, follow the runs of sound between pauses."""
        if isinstance(event, Phrase):
            self._put(Utterance(event.source, event.start, event.end, event.text))
        elif isinstance(event, Rejected) and engine.grammar:
            self._note_refusal(event)
        elif isinstance(event, Word | Rejected) and not engine.grammar:
            last, pause = self.last, engine.config.phrase_pause
            if not (last and last.start <= event.start < last.end + pause and event.end - last.start < KEPT_SECONDS):
                self._put(last := Utterance(event.source, event.start, event.end, ""))
            text = f"{last.text} {event.word}".lstrip() if isinstance(event, Word) else last.text
            self._put(last._replace(end=event.end, text=text), is_new=False)

    def recent(self) -> dict[int, Utterance]:
        """The last few utterances whose audio is still kept, by their numbers, which count up from 1."""
        return {number: one for number, one in self._numbered.items() if len(self._audio(one))}

    def teach(
        self, text: str | None, reload: Callable[[], Engine], number: int | None = None
    ) -> tuple[tuple[str, ...], list[str]]:
        """Learn from an utterance, or else the last, whose true words are `text` or else those heard.

        `reload` gives the engine with the lesson in it. Returns the words that were learnt, and any warnings.
        """
        chosen, rate = self.last if number is None else self.recent().get(number), self._runtime.history.rate
        if not chosen and number is not None:
            raise CwrError(f"utterance {number} is not kept; `cwr ctl recent` lists those that are")
        if not chosen or not len(samples := self._audio(chosen)):
            raise CwrError(f"nothing new was heard in the last {KEPT_SECONDS:g} s; say the phrase, then try again")
        if not (text or chosen.text):
            raise CwrError("the last speech was not understood, so there are no words to confirm; give its true words")
        if chosen.refused:  # recognizing it again would only refuse it again
            text = text or chosen.text
        learnt, lesson = teach(self._runtime.engine, samples, rate, split_words(text) if text else ())
        self.last = None if self.last is chosen else self.last
        return learnt, list(filter(None, [*lesson.warnings, warning_after(reload(), lesson, samples, rate)]))

    def _note_refusal(self, event: Rejected) -> None:
        last = self.last
        if last and last.source == event.source and event.start - last.end < MARGIN_SECONDS:
            if last.refused:  # otherwise it trails a phrase that was accepted, as "please" does
                start, end = min(last.start, event.start), max(last.end, event.end)
                self._put(last._replace(start=start, end=end, text=""), is_new=False)
        elif is_speech(event):
            text = event.text if event.reason == "uncertain" else ""
            self._put(Utterance(event.source, event.start, event.end, text, refused=True))

    def _put(self, utterance: Utterance, is_new: bool = True) -> None:
        """The mapping is replaced and never changed, since another thread may be reading it."""
        number, self.last = max(self._numbered, default=0) + is_new, utterance
        self._numbered = {n: one for n, one in self._numbered.items() if n > number - RECENT} | {number: utterance}

    def _audio(self, utterance: Utterance) -> Samples:
        samples = self._runtime.history.utterance(utterance.start, utterance.end)
        return samples if utterance.source == self._runtime.run.source else samples[:0]
