"""What Undo and Redo would do. Only the page's own changes count."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from recognizer.errors import ProfileError
from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.servers.page.state import ChangeOffer, quoted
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
    """The changes that were made to one profile, and those that were then undone. Not thread-safe."""

    def __init__(self, store: Store) -> None:
        self._store, self._ids = store, itertools.count()
        self._stacks: dict[bool, list[Change]] = {False: [], True: []}
        """Those to undo, and under True those to redo."""

    def record(self, added: Sequence[Take], removed: Sequence[Take]) -> None:
        """Note a change. The takes that it removed must be restorable."""
        if added or removed:
            self._stacks[False].append(Change(next(self._ids), tuple(added), tuple(removed)))
            self._stacks[True].clear()

    def offer(self, redo: bool) -> ChangeOffer | None:
        """Describe the latest change that can be undone, or else redone, if there is one."""
        if not (change := self._latest(redo)):
            return None
        return ChangeOffer(change.id, str(change), not redo and sum(one.lesson is None for one in change.added) > 1)

    def apply(self, change_id: int, redo: bool) -> Change:
        """Undo or redo the change that is offered, which must have that id. The takes that go stay restorable."""
        change = self._latest(redo)
        if change is None or change.id != change_id:
            raise ProfileError("the profile has changed since, so nothing was done; see what Undo and Redo offer now")
        coming, going = (change.added, change.removed) if redo else (change.removed, change.added)
        if coming:
            self._store.restore(coming)
        if going:
            self._store.discard(going, recoverable=True)
        self._stacks[redo].pop()
        self._stacks[not redo].append(change._replace(id=next(self._ids)))
        return change

    def _latest(self, redo: bool) -> Change | None:
        """The top of a stack, less the takes that have since been changed from outside."""
        stack = self._stacks[redo]
        while stack:
            present = set(self._store.takes() if self._store.exists() else ())
            restorable = {take for removed in self._store.removals() for take in removed} - present
            addable, removable = (restorable, present) if redo else (present, restorable)
            number, added, removed = stack[-1]
            added, removed = tuple(filter(addable.__contains__, added)), tuple(filter(removable.__contains__, removed))
            if added or removed:
                return Change(number, added, removed)
            stack.pop()
        return None


def describe(takes: Sequence[Take]) -> str:
    """Name some takes, as in: 3 takes of “yes” and “no”."""
    return f"{counted(len(takes), 'take')} of {_transcripts(takes)}"


def _transcripts(takes: Sequence[Take]) -> str:
    return quoted((" ".join(take.words) for take in takes), most=2)
