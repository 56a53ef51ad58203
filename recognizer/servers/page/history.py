"""What Undo would undo. Changes are found by comparing lists of takes, so those from the command line count too."""

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

from recognizer.errors import ProfileError
from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.servers.page.state import UndoOffer, quoted
from recognizer.text import counted


class Change(NamedTuple):
    id: int
    added: tuple[Take, ...]
    removed: tuple[Take, ...]

    def __str__(self) -> str:
        if not self.added:
            return f"the removal of {describe(self.removed)}"
        if all(take.lesson is not None for take in self.added):
            return f"the lesson on {_transcripts(self.added)}"
        if self.removed:
            return f"the replacement of {describe(self.removed)}"
        return f"the recording of {describe(self.added)}"


class History:
    """A stack of the changes to one profile. It begins with the removals that can be restored. Not thread-safe."""

    def __init__(self, store: Store, takes: Sequence[Take]) -> None:
        self._store = store
        self._takes = takes
        self._ids = itertools.count()
        self._changes = [Change(next(self._ids), (), removed) for removed in store.removals()]

    def observe(self, takes: Sequence[Take]) -> None:
        """Note as one change whatever differs between `takes` and those that were last seen."""
        added, removed = _without(takes, self._takes), _without(self._takes, takes)
        self._takes = takes
        renamed = {take.id for take in added} & {take.id for take in removed}
        if renamed and _without(removed, self._restorable()):
            self._changes.clear()  # their takes go by the old name, and undoing a rename would remove the word
        elif added or removed:
            self._changes.append(Change(next(self._ids), added, removed))

    def offer(self) -> UndoOffer | None:
        """Describe the latest change that can be undone, if there is one."""
        change = self._latest()
        return UndoOffer(change.id, str(change)) if change else None

    def undo(self, change_id: int) -> Change:
        """Undo the latest change, which must be the one with that id. The takes that it added stay restorable."""
        change = self._latest()
        if change is None or change.id != change_id:
            raise ProfileError("the profile has changed since, so nothing was undone; see what Undo offers now")
        if change.removed:
            self._store.restore(change.removed)
        if change.added:
            self._store.discard(change.added, recoverable=True)
        self._changes.pop()
        self._takes = self._store.takes()
        return change

    def _latest(self) -> Change | None:
        """The top of the stack, less the takes that have been erased or restored since."""
        restorable, present = self._restorable(), set(self._takes)
        while self._changes:
            change = self._changes[-1]
            added = tuple(take for take in change.added if take in present)
            removed = tuple(take for take in change.removed if take in restorable and take not in present)
            if added or removed:
                return Change(change.id, added, removed)
            self._changes.pop()
        return None

    def _restorable(self) -> set[Take]:
        return {take for removed in self._store.removals() for take in removed}


def describe(takes: Sequence[Take]) -> str:
    """Name some takes, as in: 3 takes of “yes” and “no”."""
    return f"{counted(len(takes), 'take')} of {_transcripts(takes)}"


def _transcripts(takes: Sequence[Take]) -> str:
    return quoted((" ".join(take.words) for take in takes), most=2)


def _without(takes: Sequence[Take], others: Collection[Take]) -> tuple[Take, ...]:
    unwanted = set(others)
    return tuple(take for take in takes if take not in unwanted)
