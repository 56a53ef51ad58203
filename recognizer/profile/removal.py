"""A summary of what removing some takes would lose, to show before or after doing it."""

from collections.abc import Collection
from typing import NamedTuple

from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.text import counted

_IGNORED = "a sound to ignore"


class Removal(NamedTuple):
    """The takes that a request to remove would affect. `str` describes them for the user."""

    takes: list[Take]
    lost: list[str]
    """The words that have no other take."""

    @classmethod
    def of(cls, store: Store, words: Collection[str] = (), ids: Collection[str] = ()) -> "Removal":
        """Collect the takes that hold any of `words` or have any of `ids`. Nothing is changed."""
        unwanted, takes = {*store.takes_holding(words), *store.takes_called(ids)}, store.takes()
        left = set(words_of(take for take in takes if take not in unwanted))
        return cls([take for take in takes if take in unwanted], [word for word in words_of(takes) if word not in left])

    def __str__(self) -> str:
        names = list(dict.fromkeys(repr(" ".join(take.words)) if take.words else _IGNORED for take in self.takes))
        named = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
        lost = f"; no longer enrolled: {', '.join(self.lost)}" if self.lost else ""
        return f"{counted(len(self.takes), 'take')} of {named}{lost}"
