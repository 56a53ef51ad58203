"""Enrollment through the page. All of it runs on the session's thread."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from recognizer.audio.samples import Samples
from recognizer.enrollment.live import Key, LiveEnrollment
from recognizer.enrollment.plan import Prompt
from recognizer.profile.takes import Take
from recognizer.servers.page.profile_service import ProfileService
from recognizer.servers.page.sessions import TabSession
from recognizer.servers.page.state import Notice, RecordingView, SharedState, sentence
from recognizer.text import counted

_PLAYBACK_MARGIN_SECONDS = 0.5
"""How long the browser is given to fetch a take before it plays."""


def record(
    service: ProfileService,
    state: SharedState,
    session: TabSession,
    prompts: Sequence[Prompt],
    old: Sequence[Take] = (),
) -> int:
    """Go through the prompts as one change to the profile, and return how many takes that stored.

    If it stores any, the `old` ones are removed.
    """
    prompter = _PagePrompter(service, session)
    enrollment = prompter.enrollment
    try:
        with service.one_change() as note:
            try:
                service.store.add([])  # a profile that cannot be written is refused before anyone speaks
                session.show_ready()
                enrollment.run(prompts)
            finally:
                if replaced := old if enrollment.added else ():
                    service.store.discard(replaced, recoverable=True)
                note(enrollment.takes, replaced)
    finally:
        if not state.current.notice.error:
            saved = f"{counted(enrollment.added, 'take')} saved" if enrollment.added else "Nothing was saved"
            state.update(notice=Notice(f"Recording is over. {saved}."))
    return enrollment.added


class _PagePrompter:
    """A `Prompter` that writes to the page's state. Redo applies only to the take just saved, and only once."""

    has_keys = True

    def __init__(self, service: ProfileService, session: TabSession) -> None:
        self.enrollment = LiveEnrollment(service.store, session, self)
        self._session = session
        self._view = RecordingView()
        self._added = 0
        self._notes_are_old = False

    def prompt(self, number: int, total: int, text: str) -> None:
        self._show(prompt=text, number=number, total=total, paused=False)
        self._notes_are_old = True

    def pause(self, number: int, total: int, text: str) -> None:
        self._show(prompt=text, number=number, total=total, paused=True)
        self._notes_are_old = True

    def say(self, text: str) -> None:
        notes = sentence(text) if self._notes_are_old else f"{self._view.notes} {sentence(text)}".lstrip()
        self._notes_are_old = False
        self._show(notes=notes, prompt="")

    def show_level(self, block: Samples) -> None:
        """The browser draws its own level meter."""

    def key(self, seconds: float = 0) -> str:
        """The page asks to pause or to resume, and never to toggle, so that asking twice does no harm."""
        key = self._session.key(seconds)
        if key == ("resume" if self._view.paused else "pause"):
            self._show(paused=not self._view.paused, prompt="")
            return Key.PAUSE.value
        if key == "skip" or (key == "redo" and self._view.can_redo):
            self._show(can_redo=False)
            return Key[key.upper()].value
        return Key.PLAY.value if key == "play" else ""

    def play(self, samples: Samples, rate: int) -> None:
        if take := self.enrollment.last_take:
            self._show(playing=take.id, prompt="")
            self._session.sleep(len(samples) / rate + _PLAYBACK_MARGIN_SECONDS)
            self._show(playing="")

    def _show(self, **changes: Any) -> None:
        if self.enrollment.added > self._added:
            changes["can_redo"] = True
        self._added = self.enrollment.added
        self._view = replace(self._view, can_play=self._added > 0, **changes)
        self._session.update(recording=self._view)
