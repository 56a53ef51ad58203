"""Computes a phrase's tags and slots from the marks along its path through the grammar's graph.

Marks are the graph's output labels, as in a finite-state transducer. They bracket each tagged part and each number.
"""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

DECIMAL_PLACES = 4
"""The most that a number can have. With more, a float could print as 1e-05, and not with the digits that were said."""


class Marker(Enum):
    """The marks that carry no text or value of their own."""

    OPEN = auto()
    """A tagged part or a number begins."""
    NUMBER = auto()
    """A number ends."""
    POINT = auto()
    """The decimal point is said. The number's later addends count in units of the last of the `DECIMAL_PLACES`."""
    NOTHING = auto()
    """A <NULL> was passed, which counts as saying the part that it is in."""


Mark = str | int | Marker
"""A string is a tag, and ends its part. An integer is added to the number that is being said."""
Value = str | int | float
Slots = dict[str, Value]


def slot_name(tag: str) -> str:
    """Return the name of the slot that a tag fills: `speed` for both `{speed}` and `{speed=slow}`."""
    return tag.partition("=")[0].strip()


class Meaning(NamedTuple):
    """The interpretation of one phrase. Each `range` holds indices into the phrase's words."""

    tags: tuple[str, ...]
    """The tags as written, in the order in which their parts end."""
    slots: Slots
    """The last value of each slot."""
    repeated: dict[str, tuple[Value, ...]]
    """All the values, in order, of each slot that was said more than once."""
    numbers: list[range]
    """The words of each number that was said."""
    parts: list[tuple[str, range]]
    """The name of each slot that was said, and its words."""


def meaning(marks: Iterable[tuple[int, Mark]], words: Sequence[str | None]) -> Meaning:
    """Interpret the marks along a path.

    Each mark comes with the number of `words` that precede it. A word that is None stands for a wildcard.
    """
    tags = []
    parts = []
    values: dict[str, list[Value]] = {}
    numbers: dict[tuple[int, int], Value] = {}
    opened = []
    nothings = 0
    total = 0
    is_decimal = False
    for place, mark in marks:
        match mark:
            case Marker.OPEN:
                opened.append((place, nothings))
            case Marker.NOTHING:
                nothings += 1
            case int():
                total += mark
            case Marker.POINT:
                total *= 10**DECIMAL_PLACES
                is_decimal = True
            case Marker.NUMBER:
                numbers[opened.pop()[0], place] = total / 10**DECIMAL_PLACES if is_decimal else total
                total = 0
                is_decimal = False
            case str() if (part := opened.pop()) != (place, nothings):
                tags.append(mark)
                said = numbers.get((part[0], place), " ".join(filter(None, words[part[0] : place])))
                if name := slot_name(mark):
                    values.setdefault(name, []).append(mark.partition("=")[2].strip() if "=" in mark else said)
                    parts.append((name, range(part[0], place)))
    slots = {name: own[-1] for name, own in values.items()}
    repeated = {name: tuple(own) for name, own in values.items() if own[1:]}
    return Meaning(tuple(tags), slots, repeated, [range(*span) for span in numbers], parts)
