"""A summary of what removing some takes would lose, to show before or after doing it."""

from collections.abc import Collection
from typing import NamedTuple

from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.text import counted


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
        phrases = list(dict.fromkeys(repr(" ".join(take.words)) for take in self.takes if take.words[1:]))
        named = ", ".join(phrases[:5]) + (f" and {len(phrases) - 5} more" if phrases[5:] else "")
        among = f", with the phrases {named}" if phrases else ""
        return (
            counted(len(self.takes), "take")
            + among
            + (f"; no longer enrolled: {', '.join(self.lost)}" if self.lost else "")
        )
