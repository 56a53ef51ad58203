"""Lessons on the page. Each is tried on a draft of the profile, and stored only when the user has seen its effect."""

import difflib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from recognizer.audio.samples import Samples
from recognizer.engine import Engine
from recognizer.enrollment.adaptation import Lesson, draft, keep, lesson_from
from recognizer.errors import ProfileError
from recognizer.profile.store import words_of
from recognizer.servers.page.engines import EnginePair
from recognizer.servers.page.profile_service import ProfileService
from recognizer.servers.page.state import Advice, Notice, PreviewView, SharedState, quoted, sentence
from recognizer.text import counted, fold

MAX_CHECKED = 50
"""How many of the utterances that were labelled earlier a lesson is checked on."""
_RULE = "A word is learnt only if the words beside it were heard right. Check the text, or add takes under Record."


class Labelled(NamedTuple):
    """An utterance, and what a person says that it is."""

    samples: Samples
    rate: int
    said: tuple[str, ...]

    def heard_by(self, engine: Engine) -> str:
        return engine.transcribe(self.samples, self.rate)

    def is_right(self, heard: str) -> bool:
        return fold(heard) == fold(" ".join(self.said))


class Lessons:
    """Holds the one lesson that waits to be kept. Only the thread of the profile's jobs may use it."""

    def __init__(self, service: ProfileService, state: SharedState) -> None:
        self._service, self._state, self._ids = service, state, itertools.count(1)
        self._waiting: tuple[int, Sequence[Lesson], Callable[[], object]] | None = None

    def preview(self, new: Sequence[Labelled], earlier: Iterable[Labelled], on_kept: Callable[[], object]) -> Notice:
        """Show what a lesson from the `new` utterances would do to them and to the `earlier` ones, the latest first."""
        self._service.refresh()
        require_enrolled([word for one in new for word in one.said], self._service)
        self._service.builder.wait()
        engines = self._service.builder.latest()
        lessons = [_lesson(engines, one) for one in new]
        if not any(lesson.recordings for lesson in lessons):
            return Notice(f"Nothing could be learnt, and nothing was changed. {_RULE}", error=True)
        taught = engines.main.with_store(draft(self._service.store, lessons))
        findings = [
            *_effects(engines.main, taught, new, lessons),
            *_side_effects(engines.main, taught, list(itertools.islice(earlier, MAX_CHECKED))),
        ]
        self._waiting = next(self._ids), lessons, on_kept
        self._state.update(preview=PreviewView(self._waiting[0], tuple(dict.fromkeys(findings))))
        return Notice()

    def decide(self, preview_id: int, wanted: bool) -> Notice:
        """Keep or drop the lesson that was shown under that id."""
        if not self._waiting or self._waiting[0] != preview_id:
            raise ProfileError("that lesson is no longer waiting; give the correction again")
        (_, lessons, on_kept), self._waiting = self._waiting, None
        self._state.update(preview=None)
        if not wanted:
            return Notice("Nothing was learnt.")
        require_enrolled([word for lesson in lessons for word in lesson.said], self._service)
        with self._service.one_change() as note:
            added, displaced = keep(self._service.store, lessons)
            note(added, displaced)
        on_kept()
        learnt = " ".join(take.words[0] for take in added) if len(lessons) == 1 else counted(len(added), "take")
        return Notice(f"Learnt: {learnt}." if added else "That had been learnt already.")


def require_enrolled(words: Iterable[str], service: ProfileService) -> None:
    known = set(map(fold, words_of(service.takes())))
    if unknown := [word for word in words if fold(word) not in known]:
        raise ProfileError(f"nothing was learnt, as there is no take of {quoted(unknown)}; record that first")


def _lesson(engines: EnginePair, labelled: Labelled) -> Lesson:
    """What was said may be no phrase of the grammar."""
    main, free = engines
    lesson = lesson_from(main, *labelled)
    return lesson if lesson.recordings or main is free else lesson_from(free, *labelled)


def _effects(before: Engine, after: Engine, new: Sequence[Labelled], lessons: Sequence[Lesson]) -> Iterator[Advice]:
    heard = [(one.heard_by(before), one.heard_by(after)) for one in new]
    was, now = (sum(one.is_right(texts[n]) for one, texts in zip(new, heard, strict=True)) for n in (0, 1))
    if new[1:]:
        yield Advice(f"Of these {len(new)} utterances, {now} would be heard right. Now {was} are.", warning=now < was)
    elif now:
        yield Advice(f"This would be heard right{', as it is already' * was}.", warning=False)
    for one, lesson, (old, text) in zip(new, lessons, heard, strict=True):
        name, learnt = f"“{' '.join(one.said)}”", {recording.words[0] for recording in lesson.recordings}
        if not one.is_right(text):
            missed = [word for word in _corrected(lesson.said, old) if word not in learnt]
            why = f" Nothing can be learnt of {quoted(missed)} from it. {_RULE}" if missed else ""
            yield Advice(f"{name} would {'still ' * (text == old)}be {_as(text)}.{why}")
        yield from (Advice(f"{name}: {sentence(warning)}") for warning in lesson.warnings)


def _side_effects(before: Engine, after: Engine, earlier: Sequence[Labelled]) -> Iterator[Advice]:
    """An utterance is worse if it was heard right and no longer is, or was refused and is now misheard."""
    worse = []
    for one in earlier:
        if not one.is_right(text := one.heard_by(after)):
            old = one.heard_by(before)
            worse += [(one, text)] if one.is_right(old) or (text and not old) else []
    if earlier:
        among = f"Of {counted(len(earlier), 'utterance')} labelled earlier"
        yield Advice(f"{among}, {len(worse) or 'none'} would get worse.", warning=bool(worse))
    yield from (Advice(f"An earlier “{' '.join(one.said)}” would be {_as(text)}.") for one, text in worse)


def _as(heard: str) -> str:
    return f"heard as “{heard}”" if heard else "refused"


def _corrected(said: Sequence[str], heard: str) -> list[str]:
    """Return the words of `said` that the recognized text got wrong or left out."""
    parts = [(part, word) for word in said for part in word.split()]  # a word may hold spaces
    matcher = difflib.SequenceMatcher(None, [part for part, _ in parts], heard.split(), autojunk=False)
    return [word for kind, start, end, _, _ in matcher.get_opcodes() if kind != "equal" for _, word in parts[start:end]]
