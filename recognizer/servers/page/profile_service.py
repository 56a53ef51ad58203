"""Follows the profile, the grammar and the settings on disk, whoever changes them, and makes the page's own changes."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from recognizer.config import DEFAULT_SENSITIVITY, Config, override
from recognizer.enrollment.plan import Prompt, outlook, prompts_for_grammar
from recognizer.errors import ConfigError, CwrError
from recognizer.loading import load_grammar
from recognizer.profile import Profile
from recognizer.profile.editing import without_stale
from recognizer.profile.preferences import read_sensitivity, read_unfinished_list
from recognizer.profile.removal import Removal
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.servers.page.engines import EngineBuilder, Inputs
from recognizer.servers.page.history import History
from recognizer.servers.page.state import SharedState, TakeView, WordView, explain, quoted
from recognizer.syntax.grammar import files_of, missing_words
from recognizer.text import counted

TAKES_PER_WORD = 3


class ProfileService:
    """The page's view of one profile. Any thread but the event loop's may call it, since every method reads the disk.

    `read_config` reads the settings afresh, and `config_file` is the file that it reads, if there is one.
    """

    def __init__(self, read_config: Callable[[], Config], config_file: Path | None, state: SharedState) -> None:
        self._read_config = read_config
        self._config_file = config_file
        self._state = state
        self._config = read_config()
        self.grammar = load_grammar(self._config)
        profile = Profile(self._config.profile)
        self.store = Store(profile.path)
        self._history = History(self.store)
        self.builder = EngineBuilder(profile, state)
        self._lock = threading.RLock()
        self._is_changing = 0
        self._stamp: object = None
        self._settings_problem = ""
        self._shown: object = None
        state.update(profile=str(self.store.folder), unfinished=read_unfinished_list(self.store.folder))
        self.refresh()

    def takes(self) -> tuple[Take, ...]:
        """Read the takes. A profile that does not exist yet has none."""
        return self.store.takes() if self.store.exists() else ()

    def refresh(self) -> None:
        """Bring the state up to date with the disk, and have the engines rebuilt if need be. It is cheap to repeat."""
        with self._lock:
            saved = read_sensitivity(self.store.folder)
            self._reload_settings()
            choices = saved, self._config.recognition.sensitivity, DEFAULT_SENSITIVITY
            sensitivity = next(choice for choice in choices if choice is not None)
            self._state.update(sensitivity=sensitivity, sensitivity_note=self._sensitivity_note(saved))
            try:
                takes = self.takes()
                self._show(takes)
            except CwrError as error:
                self._state.update(problem=explain(error))
                return
            self._state.update(problem=self._settings_problem)
            if self._is_changing:
                self._state.update(undo=None, redo=None)
                return
            in_use, config = without_stale(takes), replace(self._config.recognition, sensitivity=sensitivity)
            self.builder.request(Inputs(in_use, self.store.without_audio(in_use), self.grammar, config))
            self._state.update(undo=self._history.offer(redo=False), redo=self._history.offer(redo=True))

    @contextlib.contextmanager
    def one_change(self) -> Iterator[Callable[[Sequence[Take], Sequence[Take]], None]]:
        """Rebuild only after the block. It passes the takes that it has added and removed to the function it gets."""
        with self._lock:
            self._is_changing += 1
            self.refresh()
        try:
            yield self._history.record
        finally:
            with self._lock:
                self._is_changing -= 1
                self.refresh()

    def lacking(self) -> list[Prompt]:
        """Return the prompts for what the grammar needs and the profile lacks."""
        return prompts_for_grammar(self.grammar, self.takes(), TAKES_PER_WORD) if self.grammar else []

    def remove(self, words: Sequence[str], ids: Sequence[str]) -> str:
        """Remove words and takes, so that they can be restored, and return a message that says what went."""
        with self.one_change() as note:
            removal = Removal.of(self.store, words, ids)
            self.store.discard(removal.takes, recoverable=True)
            note((), removal.takes)
        return f"Removed {removal}."

    def undo(self, change_id: int, redo: bool) -> str:
        """Undo or redo the change that the page offered under that id, and return a message that names it."""
        with self._lock, self.one_change():
            return f"{'Redid' if redo else 'Undid'} {self._history.apply(change_id, redo)}."

    def save_unfinished(self, text: str) -> None:
        """Keep a typed list with the profile until it has been recorded."""
        self.store.save_preferences(unfinished_list=text)
        self._state.update(unfinished=text)

    def save_sensitivity(self, value: object) -> None:
        """Check a sensitivity, and store it with the profile."""
        unset = replace(self._config.recognition, sensitivity=None)
        if (sensitivity := override(unset, sensitivity=value).sensitivity) is not None:
            self.store.save_preferences(sensitivity=sensitivity)
        self.refresh()

    def _reload_settings(self) -> None:
        """Read the settings and the grammar again if a file has changed. If they are bad, the old ones stay."""
        files = (self._config_file, *(files_of(self.grammar) if self.grammar else ()))
        stamp = [_stamp(path) for path in files if path]
        if stamp == self._stamp and not self._settings_problem:  # a mistake may be in a file that is newly imported
            return
        self._stamp = stamp
        try:
            config = self._read_config()
            if (folder := Profile(config.profile).path) != self.store.folder:
                raise ConfigError(f"the settings now name the profile {folder}; restart cwr ui to work on that")
            self.grammar = load_grammar(config)
        except CwrError as error:
            self._settings_problem = f"{explain(error)} The page goes on with the version before."
        else:
            self._config = config
            self._settings_problem = ""

    def _sensitivity_note(self, saved: float | None) -> str:
        if saved is None:
            return "What you choose is saved with this profile, and cwr-listen uses it."
        if (setting := self._config.recognition.sensitivity) not in (None, saved):
            return f"Saved, but {self._config_file} sets {setting:g}, which cwr-listen uses when it is given that file."
        return "Saved with this profile. cwr-listen uses it, unless a flag or a setting says otherwise."

    def _show(self, takes: tuple[Take, ...]) -> None:
        if self._shown == (takes, self.grammar):
            return
        words = words_of(takes)
        missing = missing_words(self.grammar, words) if self.grammar else ()
        phrases_off = f"Phrases are off until you record {quoted(missing)}. Only single words are shown."
        self._state.update(
            words=_by_word(takes),
            summary=f"{counted(len(words), 'word')}, {counted(len(takes), 'take')}" if takes else "",
            phrases_off=phrases_off if missing else "",
        )
        prompts = self.lacking()
        needs = f"Not yet recorded: {quoted(missing)}. " if missing else ""
        self._state.update(lacking=needs + outlook(prompts) if prompts else "")
        self._shown = (takes, self.grammar)


def _by_word(takes: Sequence[Take]) -> tuple[WordView, ...]:
    holding: dict[str, list[TakeView]] = {}
    in_use = set(without_stale(takes))
    for take in takes:
        notes = filter(None, [take.origin, str(take.date or ""), "" if take in in_use else "stale and not used"])
        view = TakeView(take.id, " ".join(take.words), ", ".join(notes))
        for word in dict.fromkeys(take.words or [""]):
            holding.setdefault(word, []).append(view)
    return tuple(WordView(word, tuple(views)) for word, views in holding.items())


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
