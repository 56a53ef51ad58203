"""The prompt loop. Each take is stored as soon as it is heard, so stopping at any point loses none."""

from collections.abc import Sequence
from enum import Enum

from recognizer.audio.microphone import Microphone, described
from recognizer.audio.samples import Samples
from recognizer.enrollment.finder import LEAD_SECONDS, Flaw, TakeFinder
from recognizer.enrollment.plan import Prompt
from recognizer.enrollment.prompter import Console
from recognizer.errors import AudioError
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, Take

MAX_ATTEMPTS = 5
_LAST_CHANCE_SECONDS = 2


class _Key(Enum):
    REDO = "r"
    SKIP = "s"


_KEYS = {key.value: key for key in _Key}


class LiveEnrollment:
    """Asks for takes at an open microphone."""

    def __init__(self, store: Store, microphone: Microphone, console: Console) -> None:
        self._store = store
        self._microphone = microphone
        self._console = console
        self._answers: list[tuple[Take, ...]] = []  # what each prompt so far added to the profile

    @property
    def added(self) -> int:
        """How many takes have been stored."""
        return sum(map(len, self._answers))

    def run(self, prompts: Sequence[Prompt]) -> None:
        """Go through the prompts. Raises AudioError if one cannot be answered."""
        keys = "r redoes the last take, s skips one, " if self._console.has_keys else ""
        self._console.say(f"Recording from {described(self._microphone.name)}. Speak as you will in use, then pause.")
        self._console.say(f"Keys: {keys}Ctrl-C stops and keeps the finished takes.")
        while (done := len(self._answers)) < len(prompts):
            answer = self._ask(prompts[done], f"[{done + 1}/{len(prompts)}] {prompts[done].text}")
            if answer is _Key.REDO:
                self._undo()
            elif answer is _Key.SKIP:
                self._answers.append(())
                self._console.say("  skipped")
            else:
                self._keep(Recording(answer, self._microphone.rate, prompts[done].words, "microphone"))
                if done + 1 == len(prompts):
                    self._offer_last_redo()

    def _ask(self, prompt: Prompt, text: str) -> Samples | _Key:
        attempts = 1
        while isinstance(outcome := self._attempt(prompt, text), Flaw):
            if attempts == MAX_ATTEMPTS:
                raise AudioError(f"no usable take in {MAX_ATTEMPTS} tries, as {outcome.value}")
            self._console.say(f"  again: {outcome.value}")
            attempts += 1
        return outcome

    def _attempt(self, prompt: Prompt, text: str) -> Samples | Flaw | _Key:
        finder = TakeFinder(self._microphone.rate, prompt.pause)
        self._microphone.drain()
        while finder.seconds < LEAD_SECONDS:
            finder.feed(self._microphone.read())
        self._console.say(text)
        broken = False
        while (key := self._console.key()) not in _KEYS:
            block = self._microphone.read()
            broken |= self._microphone.skipped > 0
            self._console.show_level(block)
            if (outcome := finder.feed(block)) is not None:
                return Flaw.BROKEN if broken else outcome
        return _KEYS[key]

    def _keep(self, recording: Recording) -> None:
        self._answers.append(self._store.add([recording]))
        self._console.say(f"  saved, {len(recording.samples) / recording.rate:.1f} s")

    def _undo(self) -> None:
        if self._answers and (takes := self._answers.pop()):
            self._store.discard(takes)
            self._console.say("  dropped the last take")

    def _offer_last_redo(self) -> None:
        if self._console.has_keys:
            self._console.say("That was the last; press r now to redo it.")
            if self._console.key(_LAST_CHANCE_SECONDS) == _Key.REDO.value:
                self._undo()
