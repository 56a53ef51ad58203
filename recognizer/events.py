"""What a recognizer reports. Times are seconds of audio from the start of the stream."""

import json
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True, kw_only=True)
class Event:
    """The base of all events. Later releases may add types and fields."""

    type: ClassVar[str]

    def to_json(self) -> str:
        """The event as one line of the protocol, without the line end."""
        return json.dumps({"type": self.type, **vars(self)}, ensure_ascii=False)


@dataclass(frozen=True, kw_only=True)
class Word(Event):
    """A word, never taken back. `emitted` is how much audio was needed to make it final."""

    type = "word"
    word: str
    start: float
    end: float
    emitted: float
    confidence: float
    source: str


@dataclass(frozen=True, kw_only=True)
class Partial(Event):
    """A guess at the words after the last final one. It may change."""

    type = "partial"
    text: str
    source: str


@dataclass(frozen=True, kw_only=True)
class Phrase(Event):
    """A completed public rule. Its confidence is that of its least certain word."""

    type = "phrase"
    text: str
    rule: str
    tags: tuple[str, ...]
    start: float
    end: float
    emitted: float
    confidence: float
    source: str


@dataclass(frozen=True, kw_only=True)
class Rejected(Event):
    """Something was said that is not in the grammar."""

    type = "rejected"
    start: float
    end: float
    emitted: float
    source: str
