"""The marks that a path through a network collects, and the tags and slots that they come to."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto


class Marker(Enum):
    OPEN = auto()
    """A tagged part or a number begins."""
    NUMBER = auto()
    """A number ends."""
    NOTHING = auto()
    """A <NULL> was passed, which counts as saying the part that it is in."""


Mark = str | int | Marker
"""A string is a tag, and ends its part. An integer is added to the number that is being said."""
Slots = dict[str, str | int]


def slot_name(tag: str) -> str:
    return tag.partition("=")[0].strip()


def meaning(marks: Iterable[tuple[int, Mark]], words: Sequence[str | None]) -> tuple[tuple[str, ...], Slots]:
    """The tags and slots of a phrase. Each mark comes with how many `words` precede it. None is a wildcard."""
    tags, slots, parts = [], Slots(), []
    total, nothings, numbers = 0, 0, dict[tuple[int, int], int]()
    for place, mark in marks:
        match mark:
            case Marker.OPEN:
                parts.append((place, nothings))
            case Marker.NOTHING:
                nothings += 1
            case int():
                total += mark
            case Marker.NUMBER:
                numbers[parts.pop()[0], place], total = total, 0
            case str() if (part := parts.pop()) != (place, nothings):
                tags.append(mark)
                said = numbers.get((part[0], place), " ".join(filter(None, words[part[0] : place])))
                slots[slot_name(mark)] = mark.partition("=")[2] if "=" in mark else said
    slots.pop("", None)
    return tuple(tags), slots
