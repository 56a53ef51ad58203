"""The prompt loop. Each take is stored as soon as it is heard, so stopping at any point loses none."""

from collections.abc import Sequence
from enum import Enum
from typing import Protocol

from recognizer.audio.samples import Samples
from recognizer.enrollment.consistency import TakeChecker
from recognizer.enrollment.endpointer import LEAD_SECONDS, RecordingProblem, TakeEndpointer
from recognizer.enrollment.plan import Prompt, outlook
from recognizer.errors import AudioError
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, Take

MAX_ATTEMPTS = 5
_LAST_CHANCE_SECONDS, _DOUBT_SECONDS = 2, 4


class Key(Enum):
    REDO = "r"
    SKIP = "s"
    PLAY = "p"
    PAUSE = " "


_KEYS = {key.value: key for key in Key}


class AudioSource(Protocol):
    """As much of a `Microphone` as is needed."""

    rate: int
    skipped: float

    def read(self) -> Samples: ...

    def drain(self) -> None: ...


class Prompter(Protocol):
    """The person's side, on a terminal or a page."""

    @property
    def has_keys(self) -> bool: ...

    def prompt(self, number: int, total: int, text: str) -> None: ...

    def say(self, text: str) -> None: ...

    def show_level(self, block: Samples) -> None: ...

    def key(self, seconds: float = 0) -> str:
        """The key that was pressed, or is within `seconds`, in lower case. Empty if none."""

    def play(self, samples: Samples, rate: int) -> None:
        """Return when it is over."""


class LiveEnrollment:
    """Asks for takes at an open microphone."""

    def __init__(self, store: Store, microphone: AudioSource, prompter: Prompter) -> None:
        self._store, self._microphone, self._prompter = store, microphone, prompter
        self._fellows = TakeChecker(store)
        self._answers: list[tuple[Take, ...]] = []  # what each prompt so far added to the profile

    @property
    def added(self) -> int:
        """How many takes have been stored."""
        return sum(map(len, self._answers))

    def run(self, prompts: Sequence[Prompt]) -> None:
        """Go through the prompts. Raises AudioError if one cannot be answered."""
        self._prompter.say(f"{outlook(prompts)} Speak as you will in use, then pause.")
        while (done := len(self._answers)) < len(prompts):
            answer = self._ask(prompts[done], done + 1, len(prompts))
            if isinstance(answer, Key):
                self._obey(answer)
            else:
                self._keep(Recording(answer, self._microphone.rate, prompts[done].words, "microphone"))
                if len(self._answers) == len(prompts):
                    self._offer_redo("That was the last", _LAST_CHANCE_SECONDS)

    def _ask(self, prompt: Prompt, number: int, total: int) -> Samples | Key:
        attempts = 1
        while isinstance(outcome := self._attempt(prompt, number, total), RecordingProblem):
            if attempts == MAX_ATTEMPTS:
                raise AudioError(f"no usable take in {MAX_ATTEMPTS} tries, as {outcome.value}")
            self._prompter.say(f"  again: {outcome.value}")
            attempts += 1
        return outcome

    def _attempt(self, prompt: Prompt, number: int, total: int) -> Samples | RecordingProblem | Key:
        finder = TakeEndpointer(self._microphone.rate, prompt.pause)
        self._microphone.drain()
        while finder.seconds < LEAD_SECONDS:
            finder.feed(self._microphone.read())
        self._prompter.prompt(number, total, prompt.text)
        broken = False
        while (key := self._prompter.key()) not in _KEYS:
            block = self._microphone.read()
            broken |= self._microphone.skipped > 0
            self._prompter.show_level(block)
            if (outcome := finder.feed(block)) is not None:
                return RecordingProblem.BROKEN if broken else outcome
        return _KEYS[key]

    def _obey(self, key: Key) -> None:
        match key:
            case Key.SKIP:
                self._answers.append(())
                self._prompter.say("  skipped")
            case Key.REDO if self._answers and (takes := self._answers.pop()):
                self._store.discard(takes)
                self._prompter.say("  dropped the last take")
            case Key.PLAY if stored := [take for takes in self._answers for take in takes]:
                self._prompter.play(*self._store.audio(stored[-1]))
            case Key.PAUSE:
                self._prompter.say("  paused, until you go on")
                while not self._prompter.key(1):
                    self._microphone.drain()

    def _keep(self, recording: Recording) -> None:
        self._answers.append(takes := self._store.add([recording]))
        self._prompter.say(f"  saved, {len(recording.samples) / recording.rate:.1f} s")
        if takes and (doubt := self._fellows.doubt(takes[0])):
            self._prompter.say(f"  {doubt}")
            self._offer_redo("  It is kept", _DOUBT_SECONDS)

    def _offer_redo(self, news: str, seconds: float) -> None:
        if self._prompter.has_keys:
            self._prompter.say(f"{news}; you can redo it or play it now.")
            while (key := _KEYS.get(self._prompter.key(seconds))) in (Key.PLAY, Key.PAUSE):
                self._obey(key)
            if key is Key.REDO:
                self._obey(key)
