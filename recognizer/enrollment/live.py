"""Enrollment at a microphone. Each take is stored as soon as it is heard, so stopping at any point loses none."""

from collections.abc import Sequence
from enum import Enum
from typing import Protocol

from recognizer.audio.samples import Samples
from recognizer.enrollment.consistency import TakeChecker
from recognizer.enrollment.endpointer import CONFIG, RecordingProblem, TakeEndpointer
from recognizer.enrollment.plan import Prompt, outlook
from recognizer.errors import AudioError
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, Take

MAX_ATTEMPTS = 5
_LAST_CHANCE_SECONDS = 2
"""How long the user has to redo the last take."""
_WARNING_SECONDS = 4
"""How long the user has to redo a take that drew a warning."""


class Key(Enum):
    """What the user can ask for during an enrollment. Each value is its key on a terminal."""

    REDO = "r"
    SKIP = "s"
    PLAY = "p"
    PAUSE = " "


_KEYS = {key.value: key for key in Key}


class AudioSource(Protocol):
    """The part of a `Microphone` that an enrollment needs. `skipped` is the seconds lost before the latest block."""

    rate: int
    skipped: float

    def read(self) -> Samples:
        """Wait for the next block of mono samples."""

    def drain(self) -> None:
        """Drop the audio that has not been read yet."""


class Prompter(Protocol):
    """The user interface of an enrollment, which is a terminal or the page."""

    @property
    def has_keys(self) -> bool:
        """Whether the user can press keys."""

    def prompt(self, number: int, total: int, text: str) -> None:
        """Ask for take `number` of `total`, counted from 1."""

    def pause(self, number: int, total: int, text: str) -> None:
        """Show that nothing is being recorded. The arguments are those of the next prompt, whose text may be empty."""

    def say(self, text: str) -> None:
        """Show a message."""

    def show_level(self, block: Samples) -> None:
        """Show how loud a block of samples is."""

    def key(self, seconds: float = 0) -> str:
        """Wait up to `seconds` for a key, and return it in lower case. Return an empty string if none comes."""

    def play(self, samples: Samples, rate: int) -> None:
        """Play mono samples, and return when they are over."""


class LiveEnrollment:
    """Prompts for takes at an open microphone and stores them. It blocks the one thread that runs it."""

    def __init__(self, store: Store, microphone: AudioSource, prompter: Prompter) -> None:
        self._store, self._microphone, self._prompter = store, microphone, prompter
        self._checker = TakeChecker(store)
        self._answers: list[tuple[Take, ...]] = []  # what each prompt so far added to the profile
        self._paused = False

    @property
    def takes(self) -> list[Take]:
        """Those that have been stored, and not redone."""
        return [take for takes in self._answers for take in takes]

    @property
    def added(self) -> int:
        return len(self.takes)

    @property
    def last_take(self) -> Take | None:
        """The latest take that was stored and has not been redone."""
        return next(reversed(self.takes), None)

    def run(self, prompts: Sequence[Prompt]) -> None:
        """Go through the prompts. Raises AudioError if one cannot be answered."""
        self._prompter.say(f"{outlook(prompts)} Speak as you will in use, then pause.")
        while (done := len(self._answers)) < len(prompts) or self._paused:
            if self._paused:
                self._wait_while_paused(prompts)
                continue
            answer = self._ask(prompts[done], done + 1, len(prompts))
            if isinstance(answer, Key):
                self._handle_key(answer)
            else:
                self._save(Recording(answer, self._microphone.rate, prompts[done].words, "microphone"))
                if len(self._answers) == len(prompts) and not self._paused:
                    self._offer_redo("That was the last", _LAST_CHANCE_SECONDS)

    def _wait_while_paused(self, prompts: Sequence[Prompt]) -> None:
        """Wait for one key. Redo, play and skip do their work, and leave the enrollment paused."""
        done = len(self._answers)
        more = done < len(prompts)
        self._prompter.pause(min(done + 1, len(prompts)), len(prompts), prompts[done].text if more else "")
        while not (pressed := self._prompter.key(1)):
            self._microphone.drain()
        key = _KEYS.get(pressed, Key.PAUSE)  # any other key goes on too
        if key is not Key.SKIP or more:
            self._handle_key(key)

    def _ask(self, prompt: Prompt, number: int, total: int) -> Samples | Key:
        attempts = 1
        while isinstance(outcome := self._attempt(prompt, number, total), RecordingProblem):
            if attempts == MAX_ATTEMPTS:
                raise AudioError(f"no usable take in {MAX_ATTEMPTS} tries, as {outcome.value}")
            self._prompter.say(f"  again: {outcome.value}")
            attempts += 1
        return outcome

    def _attempt(self, prompt: Prompt, number: int, total: int) -> Samples | RecordingProblem | Key:
        endpointer = TakeEndpointer(self._microphone.rate, prompt.pause)
        self._microphone.drain()
        while endpointer.seconds < CONFIG.lead_seconds:
            endpointer.feed(self._microphone.read())
        self._prompter.prompt(number, total, prompt.text)
        broken = False
        while (key := self._prompter.key()) not in _KEYS:
            block = self._microphone.read()
            broken |= self._microphone.skipped > 0
            self._prompter.show_level(block)
            if (outcome := endpointer.feed(block)) is not None:
                return RecordingProblem.BROKEN if broken else outcome
        return _KEYS[key]

    def _handle_key(self, key: Key) -> None:
        match key:
            case Key.SKIP:
                self._answers.append(())
                self._prompter.say("  skipped")
            case Key.REDO if self._answers and (takes := self._answers.pop()):
                self._store.discard(takes)
                self._prompter.say("  dropped the last take")
            case Key.PLAY if take := self.last_take:
                self._prompter.play(*self._store.audio(take))
            case Key.PAUSE:
                self._paused = not self._paused

    def _save(self, recording: Recording) -> None:
        self._answers.append(takes := self._store.add([recording]))
        self._prompter.say(f"  saved, {len(recording.samples) / recording.rate:.1f} s")
        if takes and (warning := self._checker.warning(takes[0])):
            self._prompter.say(f"  {warning}")
            self._offer_redo("  It is kept", _WARNING_SECONDS)

    def _offer_redo(self, message: str, seconds: float) -> None:
        if self._prompter.has_keys:
            self._prompter.say(f"{message}; you can redo it or play it now.")
            while (key := _KEYS.get(self._prompter.key(seconds))) is Key.PLAY:
                self._handle_key(key)
            if key is Key.REDO or key is Key.PAUSE:
                self._handle_key(key)
