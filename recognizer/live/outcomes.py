"""Counting what became of each utterance, and keeping it in the journal if there is one."""

import contextlib
import logging
import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace

from recognizer.actions.step import MAX_UNDONE
from recognizer.commands.runner import action_table_of
from recognizer.events import Event, Phrase, Rejected, Word
from recognizer.live.runtime import Heard
from recognizer.live.utterances import is_speech
from recognizer.profile.journal import Journal, JournalEntry, Outcome
from recognizer.text import reason

_PRUNE_EVERY = 100
"""Entries."""

log = logging.getLogger(__name__)


class OutcomeLog:
    """Follows one listener. An utterance is a phrase or a refusal, or without a grammar a word."""

    def __init__(self, journal: Journal | None) -> None:
        self.counts = Counter[Outcome](accepted=0, refused=0, undone=0)
        """What was undone also counts as accepted."""
        self.journal, self._failing, self._id = journal, False, 0
        self._undoable: deque[JournalEntry] = deque(maxlen=MAX_UNDONE)

    def note(self, heard: Heard) -> None:
        """Take the next event. One thread passes them all."""
        event, engine = heard.event, heard.engine
        if not (entry := self._entry(event, has_phrases=engine.grammar is not None)):
            return
        self.counts[entry.outcome] += 1
        with self._writing():
            if self.journal:
                if self.counts.total() % _PRUNE_EVERY == 1 or self._failing:
                    self.journal.prune()
                self.journal.add(entry, heard.samples, heard.rate)
                self._failing = False
        if isinstance(event, Phrase):
            rule = engine.policy.rules.get(event.rule)
            if rule and rule.undoes and not event.cancels and self._undoable:
                self._undo(self._undoable.pop())
            if any(step.undoable for _, step in action_table_of(engine.grammar).steps.get(event.rule, ())):
                self._undoable.append(entry)

    def _entry(self, event: Event, has_phrases: bool) -> JournalEntry | None:
        """Noise has none, and nor has talk while cwr is asleep, which is not meant for it."""
        self._id = max(self._id + 1, time.time_ns())
        match event:
            case Phrase():
                return JournalEntry(self._id, "accepted", tuple(event.text.split()), confidence=event.confidence)
            case Word() if not has_phrases:
                return JournalEntry(self._id, "accepted", (event.word,), confidence=event.confidence)
            case Rejected() if is_speech(event) and not event.asleep:
                words = tuple(event.text.split())
                return JournalEntry(self._id, "refused", words, event.reason, event.confidence, event.nearest)
        return None

    def _undo(self, entry: JournalEntry) -> None:
        self.counts["undone"] += 1
        with self._writing():
            if self.journal:
                self.journal.update(replace(entry, outcome="undone"))

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """A full disk is no reason to stop listening."""
        try:
            yield
        except OSError as error:
            if not self._failing:
                log.warning("cannot write the journal: %s; check the profile's permissions and space", reason(error))
            self._failing = True
