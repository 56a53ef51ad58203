"""What a recognizer reports. Times are seconds of audio from the start of the stream."""

import json
import re
from dataclasses import dataclass, field
from typing import ClassVar, Literal

Reason = Literal["unknown", "uncertain", "incomplete", "extra_speech", "asleep", "inactive", "other_voice"]
REASONS: dict[Reason, str] = {
    "unknown": "not understood",
    "uncertain": "not sure enough",
    "incomplete": "not a whole command",
    "extra_speech": "more was said than this command",
    "asleep": "say the wake word first",
    "inactive": "this command does not count at the moment",
    "other_voice": "someone else must say this",
}
"""Why speech was rejected, in words for people."""
_CONTROLS = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def json_line(value: object) -> str:
    """JSON in which words stay readable, and what would command a terminal or reorder its line is escaped."""
    return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False, default=vars))


@dataclass(frozen=True)
class Alternative:
    """What else may have been said."""

    text: str
    confidence: float


@dataclass(frozen=True, kw_only=True)
class Event:
    """The base of all events. Later releases may add types and fields."""

    type: ClassVar[str]

    def to_json(self) -> str:
        """The event as one line of the protocol, without the line end. A field that is None is left out."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        return json_line({"type": self.type, **fields})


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
    speaker: str | None = None
    alternatives: tuple[Alternative, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Partial(Event):
    """A guess at the words after the last final one. It may change."""

    type = "partial"
    text: str
    source: str


@dataclass(frozen=True, kw_only=True)
class Phrase(Event):
    """A completed public rule. Its `confidence` is the probability that all of it is right.

    `slots` has the last value of each slot, and `repeated` all the values of those that were said more than once.
    An undo that is said amid a phrase has that phrase's words in `cancels`, and takes back nothing else.
    """

    type = "phrase"
    text: str
    rule: str
    tags: tuple[str, ...]
    start: float
    end: float
    emitted: float
    confidence: float
    source: str
    slots: dict[str, str | int | float] = field(default_factory=dict, hash=False)
    repeated: dict[str, tuple[str | int | float, ...]] | None = field(default=None, hash=False)
    speaker: str | None = None
    alternatives: tuple[Alternative, ...] | None = None
    cancels: str | None = None


@dataclass(frozen=True, kw_only=True)
class Rejected(Event):
    """Speech or sound that led to no phrase, or without a grammar to no word.

    `text` is what was made out of it, if anything was. `nearest` is a word that it was taken for, and not believed.
    If the reason is `uncertain`, the text had only this `confidence` where that was `needed`, and `doubtful` is the
    word of it that was most in doubt. `rival` is another word that this may well have been. `asleep` is true if cwr
    waited for the wake phrase, or was in a sleeping mode.
    """

    type = "rejected"
    start: float
    end: float
    emitted: float
    source: str
    nearest: str | None = None
    reason: Reason = "unknown"
    text: str = ""
    confidence: float | None = None
    needed: float | None = None
    doubtful: str | None = None
    rival: str | None = None
    asleep: bool | None = None


@dataclass(frozen=True, kw_only=True)
class State(Event):
    """A change in what a commands file listens for. `text` is the mode, or the phrase that waits or is cancelled."""

    type = "state"
    state: Literal["mode", "awake", "confirming", "cancelled"]
    text: str
    source: str
    until: float | None = None


@dataclass(frozen=True, kw_only=True)
class Action(Event):
    """What came of one action of a command. `detail` is for people. `text`, `rule` and `source` are the phrase's."""

    type = "action"
    action: str
    outcome: Literal["done", "failed", "skipped", "dry_run"]
    detail: str
    text: str
    rule: str
    source: str


@dataclass(frozen=True, kw_only=True)
class Ready(Event):
    """Audio is flowing: the first event that a socket client gets."""

    type = "ready"
    protocol: int = 1


@dataclass(frozen=True, kw_only=True)
class Status(Event):
    """A change in the listener. `status` is for programs and `message` for people."""

    type = "status"
    status: Literal[
        "overflow", "device_lost", "device_back", "muted", "clipping", "paused", "resumed", "reloaded", "refused"
    ]
    message: str


@dataclass(frozen=True, kw_only=True)
class Dropout(Status):
    """A status that cost the audio from `start` to `end`."""

    start: float
    end: float
