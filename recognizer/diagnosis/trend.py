"""How many utterances of a journal were accepted, refused and undone, by day and by word."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from recognizer.profile.journal import JournalEntry

Counts = dict[str, int]
COLUMNS = ("accepted", "refused", "undone")


class Trend(NamedTuple):
    """What was undone also counts as accepted."""

    total: Counts
    days: dict[str, Counts]
    """By the local date, the earliest first."""
    words: dict[str, Counts]
    """The most troublesome first. A refusal counts against the word that was in doubt, if it names one."""

    @classmethod
    def of(cls, entries: Iterable[JournalEntry]) -> "Trend":
        total = dict.fromkeys(COLUMNS, 0)
        days, words = (defaultdict[str, Counts](lambda: dict.fromkeys(COLUMNS, 0)) for _ in range(2))
        for entry in entries:
            day = datetime.date.fromtimestamp(entry.id / 1e9).isoformat()
            own = [entry.doubtful] if entry.doubtful else dict.fromkeys(entry.words)
            for counts in (total, days[day], *(words[word] for word in own)):
                counts[entry.outcome] += 1
                counts["accepted"] += entry.outcome == "undone"
        return cls(
            total, dict(days), dict(sorted(words.items(), key=lambda one: -one[1]["refused"] - one[1]["undone"]))
        )
