"""The journal on the page: its trend, and the utterances that wait for a person to say what they were."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, cast

from recognizer.diagnosis.trend import Trend
from recognizer.errors import CwrError
from recognizer.events import REASONS
from recognizer.profile.journal import Journal, JournalEntry
from recognizer.servers.page.lessons import Labelled
from recognizer.servers.page.state import EntryView, ReviewView, SharedState
from recognizer.text import counted

SHOWN = 20
"""How many unlabelled utterances are listed at a time."""
_SURE = 0.95
"""An accepted utterance with less confidence is doubtful."""


class Review:
    """Follows a journal, which a listener may be adding to. Only the thread of the profile's jobs may use it."""

    def __init__(self, journal: Journal, state: SharedState) -> None:
        self._journal, self._state = journal, state
        self._stamp: object = None
        self._entries: dict[int, JournalEntry] = {}

    def refresh(self) -> None:
        """Bring the state up to date with the disk. It is cheap to repeat."""
        if (stamp := self._journal.stamp()) != self._stamp:
            self._stamp, self._entries = stamp, {entry.id: entry for entry in self._journal.entries()}
            self._show()

    def label(self, entry_id: str, said: tuple[str, ...] | None) -> None:
        """Note what an utterance really was, or with None dismiss it. Nothing is learnt yet."""
        if not (entry := next((one for one in self._entries.values() if str(one.id) == entry_id), None)):
            raise CwrError("that utterance is no longer in the journal")
        self._update([replace(entry, said=said, reviewed=not said or None)])

    def labelled(self, learnt: bool) -> list[JournalEntry]:
        """The entries whose true words are known, and that have been learnt from or have not. The latest are first."""
        return [one for one in reversed(self._entries.values()) if one.said and bool(one.reviewed) == learnt]

    def utterances(self, entries: Iterable[JournalEntry]) -> Iterator[Labelled]:
        """Read those of some labelled entries that still have their audio."""
        return (Labelled(*audio, one.said) for one in entries if one.said and (audio := self._journal.audio(one.id)))

    def mark_learnt(self, entries: Iterable[JournalEntry]) -> None:
        self._update([replace(entry, reviewed=True) for entry in entries])

    def _update(self, entries: Iterable[JournalEntry]) -> None:
        for entry in entries:
            self._journal.update(entry)
            self._entries[entry.id] = entry
        self._show()

    def _show(self) -> None:
        days = Trend.of(self._entries.values()).days
        waiting = sorted((one for one in self._entries.values() if not one.reviewed), key=_order)
        unlabelled, labelled = [one for one in waiting if not one.said], self.labelled(learnt=False)
        shown = {one.id for one in (*labelled, *unlabelled[:SHOWN])}
        doubtful = sum(one.outcome != "accepted" or (one.confidence or 1) < _SURE for one in unlabelled)
        summary = f"{counted(len(unlabelled), 'utterance')} to review, {doubtful} of them refused, undone or doubtful."
        view = ReviewView(
            days=tuple((day, own["accepted"], own["refused"], own["undone"]) for day, own in days.items()),
            entries=tuple(_view(one) for one in waiting if one.id in shown),
            summary=f"{summary} {len(labelled)} labelled." if days else "",
            can_learn=bool(labelled),
        )
        self._state.update(review=view)


def _order(entry: JournalEntry) -> tuple[int, int]:
    """What most likely was a command that went wrong comes first, and within each kind the latest."""
    if entry.outcome == "accepted":
        return 2 if (entry.confidence or 1) < _SURE else 4, -entry.id
    return 0 if entry.words else 1 if entry.doubtful else 3, -entry.id


def _view(entry: JournalEntry) -> EntryView:
    time = datetime.datetime.fromtimestamp(entry.id / 1e9).strftime("%Y-%m-%d %H:%M")
    if entry.outcome == "refused":
        outcome = f"Refused: {REASONS.get(cast(Any, entry.reason), REASONS['unknown'])}"
    else:
        outcome = f"{entry.outcome.capitalize()}, {entry.confidence or 0:.0%} sure"
    text = " ".join(entry.words) or entry.doubtful or ""
    return EntryView(str(entry.id), text, f"{outcome}. {time}", " ".join(entry.said or ()))
