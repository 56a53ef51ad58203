"""What was said last, so that it can be learnt from."""

from typing import NamedTuple

from recognizer.engine import Engine
from recognizer.enrollment.adaptation import teach
from recognizer.errors import CwrError
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.live.history import MARGIN_SECONDS
from recognizer.live.runtime import KEPT_SECONDS, Runtime
from recognizer.profile.takes import split_words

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
    """Follows a runtime's events, to know where the `last` utterance lies in its history."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.last: Utterance | None = None

    def note(self, event: Event, engine: Engine) -> None:
        """Follow phrases, accepted or refused. Without a grammar, follow the runs of sound between pauses."""
        if isinstance(event, Phrase):
            self.last = Utterance(event.source, event.start, event.end, event.text)
        elif isinstance(event, Rejected) and engine.grammar:
            self._note_refusal(event)
        elif isinstance(event, Word | Rejected) and not engine.grammar:
            last, pause = self.last, engine.config.phrase_pause
            if not (last and last.start <= event.start < last.end + pause and event.end - last.start < KEPT_SECONDS):
                last = Utterance(event.source, event.start, event.end, "")
            text = f"{last.text} {event.word}".lstrip() if isinstance(event, Word) else last.text
            self.last = last._replace(end=event.end, text=text)

    def teach(self, text: str | None) -> tuple[str, ...]:
        """Learn once from the last utterance, whose true words are `text` or else those heard. Return those learnt."""
        last, runtime = self.last, self._runtime
        samples = runtime.history.utterance(last.start, last.end) if last else None
        if not last or samples is None or not len(samples) or last.source != runtime.run.source:
            raise CwrError(f"nothing new was heard in the last {KEPT_SECONDS:g} s; say the phrase, then try again")
        if not (text or last.text):
            raise CwrError("the last speech was not understood, so there are no words to confirm; give its true words")
        if last.refused:  # recognizing it again would only refuse it again
            text = text or last.text
        learnt = teach(runtime.engine, samples, runtime.history.rate, split_words(text) if text else ())
        self.last = None if self.last is last else self.last
        return learnt

    def _note_refusal(self, event: Rejected) -> None:
        last = self.last
        if last and last.source == event.source and event.start - last.end < MARGIN_SECONDS:
            if last.refused:  # otherwise it trails a phrase that was accepted, as "please" does
                self.last = last._replace(start=min(last.start, event.start), end=max(last.end, event.end), text="")
        elif is_speech(event):
            text = event.text if event.reason == "uncertain" else ""
            self.last = Utterance(event.source, event.start, event.end, text, refused=True)
