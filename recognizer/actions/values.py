"""The values that a phrase gives to its actions, and how they are written as text."""

import datetime
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal

from recognizer.events import Phrase
from recognizer.text import joined

Value = str | int | float
Values = Mapping[str, Value | tuple[Value, ...]]
"""A phrase's slots and the `BUILT_IN` ones, by name. A slot that was said several times holds a tuple."""
BUILT_IN = ("text", "speaker", "confidence", "date", "time")
CANCELS = "(cancels)"
"""The name under which an undo finds its phrase's `cancels`. No slot can have it."""


def values_of(phrase: Phrase) -> Values:
    """The slots of a phrase that has just been said. One that a tag fills wins over a built-in one of its name."""
    now = datetime.datetime.now()
    built_in: Values = {
        "text": phrase.text,
        "confidence": phrase.confidence,
        "date": f"{now:%Y-%m-%d}",
        "time": f"{now:%H:%M:%S}",
        CANCELS: phrase.cancels or "",
    }
    return {**built_in, **phrase.slots, **(phrase.repeated or {})}


def slots_as_text(phrase: Phrase) -> str:
    """A phrase's slots for people to read, with the values that its actions would get."""
    values = {**phrase.slots, **(phrase.repeated or {})}
    return ", ".join(f"{name}={as_text(all_said(values, name))}" for name in values)


def all_said(values: Values, name: str) -> tuple[Value, ...]:
    """Every value of a slot, in order. There are none if it was not said."""
    said = values.get(name, ())
    return said if isinstance(said, tuple) else (said,)


def as_text(said: tuple[Value, ...], separator: str | None = None, escape: Callable[[str], str] = str) -> str:
    """Write a slot's values one after another, each passed through `escape`.

    Without a `separator`, single letters and digits are run together, and anything longer is parted by spaces.
    """
    texts = [f"{Decimal(str(value)):f}" if isinstance(value, float) else str(value) for value in said]
    if separator is not None:
        return separator.join(map(escape, texts or [""]))
    if len(texts) < 2 or all(map(_is_one_character, texts)):
        return escape("".join(texts))
    return escape(joined(filter(None, texts)))


def _is_one_character(text: str) -> bool:
    """Accents and vowel signs count with the letter that carries them."""
    return sum(not unicodedata.category(code).startswith("M") for code in text) <= 1
