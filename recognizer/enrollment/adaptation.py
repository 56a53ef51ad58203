"""Learning from use: a recording whose words the user confirms or corrects becomes takes.

The rule is that of Smith et al.: a word is learnt only if what was heard on both sides of it was right, since only then
can its ends be trusted. Both matchers learn from takes, so both gain.
"""

import difflib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from recognizer.engine import Engine
from recognizer.errors import ProfileError
from recognizer.events import Rejected, Word
from recognizer.profile.store import Store
from recognizer.profile.takes import MIN_TAKE_SECONDS, Recording, Take
from recognizer.resources import STARTER
from recognizer.text import fold

MOST_LEARNT = 12
"""Takes that a word keeps from lessons. The oldest make way, so the profile follows a voice that changes."""
_MARGIN = 0.2
"""Seconds of pause kept beside a word, where there is one."""


def teach(engine: Engine, samples: np.ndarray, rate: int, words: Sequence[str] = ()) -> tuple[str, ...]:
    """Store what can be learnt from a recording as one lesson, and return those words.

    With no `words`, those that are heard are confirmed.
    """
    store, spellings = engine.model.store, {fold(word): word for word in engine.words}
    if len(engine.models) > 1:
        raise ProfileError("a lesson is for one voice; give its --profile in place of --voices")
    if store.folder.resolve() == STARTER.resolve():
        raise ProfileError("the starter profile cannot learn; make your own with `cwr-enroll WORD...`")
    if unknown := [word for word in words if fold(word) not in spellings]:
        raise ProfileError(f"{unknown[0]!r} is not enrolled; enroll it first, with {store.enroll_command}")
    heard = [event for event in engine.events([samples], rate, "") if isinstance(event, Word | Rejected)]
    said = [spellings[fold(word)] for word in words] or [event.word for event in heard if isinstance(event, Word)]
    lesson = _latest_lesson(store.takes()) + 1
    pieces = [
        (word, samples[round(start * rate) : round(end * rate)]) for word, start, end in reliable_segments(said, heard)
    ]
    added = store.add(
        Recording(piece, rate, (word,), f"lesson {lesson}", lesson)
        for word, piece in pieces
        if len(piece) >= MIN_TAKE_SECONDS * rate
    )
    if surplus := _surplus(store.takes()):
        store.discard(surplus)
    return tuple(take.words[0] for take in added)


def undo(store: Store) -> tuple[str, ...]:
    """Remove the latest lesson's takes, and return their words."""
    takes = store.takes()
    lesson = _latest_lesson(takes)
    if not (learnt := [take for take in takes if take.lesson == lesson]):
        raise ProfileError("there is no lesson to undo; enrolled takes are removed with `cwr profile remove`")
    store.discard(learnt)
    return tuple(take.words[0] for take in learnt)


def reliable_segments(said: Sequence[str], heard: Sequence[Word | Rejected]) -> Iterator[tuple[str, float, float]]:
    """Each word said that was heard as one thing, right or wrong, between neighbours that were right; and its times."""
    names = [event.word if isinstance(event, Word) else "" for event in heard]
    places, right = dict[int, int](), {-1, len(heard)}
    for kind, i, i_end, j, j_end in difflib.SequenceMatcher(None, said, names, autojunk=False).get_opcodes():
        if kind == "equal":
            right.update(range(j, j_end))
        if i_end - i == j_end - j:
            places.update(zip(range(j, j_end), range(i, i_end), strict=True))
    places |= {-1: -1, len(heard): len(said)}
    for j, event in enumerate(heard):
        if j in places and all(j + side in right and places[j + side] == places[j] + side for side in (-1, 1)):
            start = max(event.start - _MARGIN, heard[j - 1].end if j else 0)
            end = min(event.end + _MARGIN, heard[j + 1].start) if j + 1 < len(heard) else event.end + _MARGIN
            yield said[places[j]], start, end


def _latest_lesson(takes: Sequence[Take]) -> int:
    return max((take.lesson or 0 for take in takes), default=0)


def _surplus(takes: Sequence[Take]) -> list[Take]:
    learnt = defaultdict(list)
    for take in takes:
        if take.lesson is not None:
            learnt[take.words].append(take)
    return [take for row in learnt.values() for take in row[:-MOST_LEARNT]]
