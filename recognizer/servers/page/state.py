"""Everything that the page shows. It is sent to each tab as JSON, under these field names."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from recognizer.errors import CwrError

Activity = Literal["record", "listen"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TakeView:
    """A take as the page lists it."""

    id: str
    text: str
    note: str
    """Its origin and date, and whether it is stale."""


@dataclass(frozen=True)
class WordView:
    """A word and every take that holds it, alone or in a phrase. An empty `word` stands for the sounds to ignore."""

    word: str
    takes: tuple[TakeView, ...]


@dataclass(frozen=True)
class Advice:
    """A finding about the profile. `record` has the words, if any, of which more takes would help."""

    text: str
    record: tuple[str, ...] = ()
    warning: bool = True


@dataclass(frozen=True)
class ChangeOffer:
    """What Undo or Redo would do. A request repeats the `id`, so that a stale one does nothing."""

    id: int
    text: str
    asks: bool = False
    """Whether the page asks first, since several recorded takes would go."""


@dataclass(frozen=True)
class MicrophoneView:
    """Which tab should have its microphone open, and what for. It is not `ready` until its audio is being used."""

    session: int
    tab: int
    activity: Activity
    ready: bool = False


@dataclass(frozen=True)
class RecordingView:
    """The progress of an enrollment. `prompt` is empty between takes, and `playing` is the id of a take to play now."""

    prompt: str = ""
    number: int = 0
    total: int = 0
    notes: str = ""
    paused: bool = False
    can_redo: bool = False
    can_play: bool = False
    playing: str = ""


@dataclass(frozen=True)
class LineView:
    """One utterance under "Try it". `text` is what was made out, and `detail` is what became of it."""

    id: int
    kind: Literal["words", "phrase", "rejected", "state"]
    text: str
    detail: str
    has_audio: bool
    lesson: str = ""


@dataclass(frozen=True)
class EntryView:
    """An utterance of the journal. Its `id` is text, since JavaScript's numbers are too coarse for it."""

    id: str
    text: str
    """What was made out, or else the nearest word."""
    detail: str
    said: str
    """The true words, once they have been given."""


@dataclass(frozen=True)
class ReviewView:
    days: tuple[tuple[str, int, int, int], ...] = ()
    """Each date, and how many utterances were accepted, refused and undone."""
    entries: tuple[EntryView, ...] = ()
    summary: str = ""
    can_learn: bool = False


@dataclass(frozen=True)
class PreviewView:
    """What a lesson would do. A request to keep it repeats its `id`."""

    id: int
    findings: tuple[Advice, ...]


@dataclass(frozen=True)
class Effect:
    """What a `sensitivity` would have made of the latest line. The page shows it only beside that value."""

    sensitivity: float
    text: str


@dataclass(frozen=True)
class Notice:
    """The outcome of the latest request."""

    text: str = ""
    error: bool = False


@dataclass(frozen=True)
class PageState:
    profile: str = ""
    words: tuple[WordView, ...] = ()
    summary: str = ""
    """The number of words and takes, counted as `cwr profile` does."""
    odd: tuple[tuple[str, str], ...] = ()
    """The id of each odd take, and what is odd about it."""
    advice: tuple[Advice, ...] = ()
    lacking: str = ""
    """How much is left to record for the grammar."""
    unfinished: str = ""
    """A list of the user's own words whose recording was stopped partway."""
    problem: str = ""
    """Why the profile, the grammar or the settings cannot be read at present."""
    phrases_off: str = ""
    """Why the grammar is not in use."""
    undo: ChangeOffer | None = None
    redo: ChangeOffer | None = None
    sensitivity: float = 0.0
    sensitivity_note: str = ""
    effect: Effect | None = None
    microphone: MicrophoneView | None = None
    recording: RecordingView = RecordingView()
    lines: tuple[LineView, ...] = ()
    hearing: str = ""
    """The words of the phrase that is under way."""
    refusing: str = ""
    """The likely cause of the latest refusals in a row, and what to do about it."""
    review: ReviewView = ReviewView()
    preview: PreviewView | None = None
    working: str = ""
    """The change to the profile that is being made."""
    building: str = ""
    """The stage that the templates have reached, while they are being brought up to date."""
    notice: Notice = Notice()


class SharedState:
    """Holds the current `PageState`. Any thread may read or update it."""

    def __init__(self) -> None:
        self.current = PageState()
        self._lock = threading.Lock()
        self._observers: list[Callable[[], object]] = []

    def update(self, **changes: Any) -> None:
        """Replace some fields at once, and tell the observers if that changed anything."""
        with self._lock:
            if all(getattr(self.current, name) == value for name, value in changes.items()):
                return
            self.current = replace(self.current, **changes)
            for observer in self._observers:
                observer()

    @contextlib.contextmanager
    def observed(self, observer: Callable[[], object]) -> Iterator[None]:
        """Call `observer` after each change, on the thread that made it. It must neither block nor update the state."""
        with self._lock:
            self._observers.append(observer)
        try:
            yield
        finally:
            with self._lock:
                self._observers.remove(observer)


def explain(error: Exception) -> str:
    """Return the sentence that the page shows for an error. One that cwr did not raise on purpose is also logged."""
    if isinstance(error, CwrError):
        return sentence(str(error))
    log.error("unexpected %s: %s", type(error).__name__, error)
    return f"Something went wrong in cwr ({type(error).__name__}: {error}). Try again, or restart cwr ui."


def sentence(text: str) -> str:
    """Give a message a capital and a full stop. A path or a command at either end is left as it is."""
    words = text.split()
    first = words[0].capitalize() if words[0].rstrip(":;,").isalpha() else words[0]
    ended = text.rstrip().endswith((".", "?")) or ": cwr" in text
    return " ".join([first, *words[1:]]) + ("" if ended else ".")


def quoted(names: Iterable[str], most: int = 4) -> str:
    """List some words in a sentence, once each, as in: “a”, “b” and 5 more. An empty name is a sound to ignore."""
    parts = [f"“{name}”" if name else "a sound to ignore" for name in dict.fromkeys(names)]
    if len(parts) > most + 1:
        parts[most:] = [f"{len(parts) - most} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
