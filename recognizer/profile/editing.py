"""Changes to a list of takes. Nothing here touches the disk."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from recognizer.profile.takes import Take
from recognizer.text import fold

SUCCESSORS, SUCCESSOR_AGE = 6, datetime.timedelta(days=30)
"""A take is stale once its transcript has so many others that are this much newer."""


def respelt(takes: Iterable[Take], spellings: Mapping[str, str]) -> list[Take]:
    """The takes with each word replaced by `spellings[fold(word)]`, where there is one.

    Takes that become the same are listed once. An enrolled take is then kept in preference to a learnt one, which
    could later be undone.
    """
    kept: dict[tuple[str, tuple[str, ...]], Take] = {}
    for old in takes:
        take = replace(old, words=tuple(spellings.get(fold(word), word) for word in old.words))
        if take.key not in kept or (take.lesson is None and kept[take.key].lesson is not None):
            kept[take.key] = take
    return list(kept.values())


def latest_lesson(takes: Iterable[Take]) -> int:
    """The highest lesson number among the takes, or 0."""
    return max((take.lesson or 0 for take in takes), default=0)


def lesson_origin(lesson: int) -> str:
    """The `origin` of the takes of a lesson."""
    return f"lesson {lesson}"


def lessons_after(takes: Iterable[Take], latest: int) -> list[Take]:
    """The takes with their lessons renumbered to come after lesson `latest`, in the same order."""

    def renumbered(take: Take) -> Take:
        if take.lesson is None:
            return take
        lesson = latest + max(take.lesson, 1)
        origin = lesson_origin(lesson) if take.origin == lesson_origin(take.lesson) else take.origin
        return replace(take, lesson=lesson, origin=origin)

    return [renumbered(take) for take in takes]


def surplus_learnt(takes: Sequence[Take], limit: int) -> list[Take]:
    """The learnt takes that are not among the latest `limit` of their word."""
    by_word = defaultdict(list)
    for take in sorted(takes, key=lambda take: take.lesson or 0):
        if take.lesson is not None:
            by_word[take.words].append(take)
    return [take for learnt in by_word.values() for take in learnt[:-limit]]


def without_stale(takes: Sequence[Take]) -> tuple[Take, ...]:
    """The takes that templates are built from. One with no date counts as no newer than any that has one."""
    earliest, dates = min((take.date for take in takes if take.date), default=datetime.date.min), defaultdict(list)
    for take in takes:
        dates[take.words].append(take.date or earliest)
    renewed = {words: sorted(own)[-SUCCESSORS] for words, own in dates.items() if words and len(own) > SUCCESSORS}
    return tuple(
        take
        for take in takes
        if take.words not in renewed or renewed[take.words] - (take.date or earliest) < SUCCESSOR_AGE
    )
