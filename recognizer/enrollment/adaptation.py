"""Supervised adaptation: a recording whose words the user confirms or corrects is cut into new takes.

The takes from one recording are a lesson, which can be undone as a whole. The rule is that of Smith et al.: a word is
learnt only if the words on both sides of it were recognized correctly, since only then can its boundaries be trusted.
Every matcher is built from takes, so all of them gain.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.engine import Engine
from recognizer.enrollment.consistency import TakeChecker, is_other_voice
from recognizer.errors import ProfileError
from recognizer.events import Rejected, Word
from recognizer.profile.draft import DraftStore
from recognizer.profile.editing import latest_lesson, lesson_origin, lessons_after, surplus_learnt
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import MIN_TAKE_SECONDS, Recording, Take, identify
from recognizer.resources import STARTER
from recognizer.text import fold

MAX_LEARNT_TAKES = 12
"""How many takes a word keeps from lessons. The oldest are dropped, so the profile follows a voice that changes."""
_MARGIN_SECONDS = 0.2
"""How much of the pause beside a word is kept in its take, where there is one."""


class Lesson(NamedTuple):
    """What one recording can teach."""

    said: Sequence[str]
    recordings: Sequence[Recording]
    warnings: Sequence[str]
    """The reasons to think that it would do harm."""


def teach(engine: Engine, samples: np.ndarray, rate: int, words: Sequence[str] = ()) -> tuple[tuple[str, ...], Lesson]:
    """Store the `lesson_from` a recording, and return the words that were learnt, and the lesson."""
    added, _ = keep(engine.model.store, [lesson := lesson_from(engine, samples, rate, words)])
    return tuple(take.words[0] for take in added), lesson


def lesson_from(engine: Engine, samples: np.ndarray, rate: int, words: Sequence[str] = ()) -> Lesson:
    """Cut out the reliable words of a recording. Nothing is stored.

    `samples` is mono float32, (n_samples,), at `rate` Hz. `words` is the true transcript; without it, the recognized
    words are taken to be right.
    """
    store = engine.model.store
    spellings = {fold(word): word for word in engine.words}
    if len(engine.models) > 1:
        raise ProfileError("a lesson is for one voice; give its --profile in place of --voices")
    if store.folder.resolve() == STARTER.resolve():
        raise ProfileError("the starter profile cannot learn; make your own with `cwr-enroll WORD...`")
    _require_enrolled(words, engine.words, store)
    heard = engine.word_events(samples, rate)
    said = [spellings[fold(word)] for word in words] or [event.word for event in heard if isinstance(event, Word)]
    _require_enrolled(said, words_of(store.takes()), store)  # a word may have gone since the engine was loaded
    segments = list(reliable_segments(said, heard))
    if len(said) == 1 and not segments:  # a lone word has no neighbour to be cut from, however it was heard
        segments = [(said[0], 0, len(samples) / rate)]
    pieces = [(word, samples[round(start * rate) : round(end * rate)]) for word, start, end in segments]
    recordings = [
        Recording(piece, rate, (word,), lesson_origin(1), lesson=1, utterance=identify(samples, rate))
        for word, piece in pieces
        if len(piece) >= MIN_TAKE_SECONDS * rate
    ]
    recognized, checker = {event.word for event in heard if isinstance(event, Word)}, TakeChecker(store)
    warnings = [checker.lesson_warning(one) for one in recordings if one.words[0] not in recognized]
    if recordings and is_other_voice(engine.model, samples, rate):
        warnings.append("the voice is unlike that of the profile, so it may be somebody else's")
    return Lesson(said, recordings, list(dict.fromkeys(filter(None, warnings))))


def keep(store: Store, lessons: Sequence[Lesson]) -> tuple[Sequence[Take], Sequence[Take]]:
    """Store some lessons as one. Return the takes that were added, and those that gave way and can be restored."""
    added = store.add([one for lesson in lessons for one in lesson.recordings], all_or_none=True)
    if displaced := _displaced(store.takes(), _recordings_by_take(lessons)):
        store.discard(displaced, recoverable=True)
    return added, displaced


def draft(store: Store, lessons: Sequence[Lesson]) -> DraftStore:
    """The profile as `keep` would leave it."""
    old, new = store.takes(), _recordings_by_take(lessons)
    known = {take.key for take in old}
    takes = [*old, *lessons_after([take for take in new if take.key not in known], latest_lesson(old))]
    displaced = _displaced(takes, new)
    return DraftStore(store, [one for one in takes if one not in displaced], {one.id: new[one] for one in new})


def warning_after(engine: Engine, lesson: Lesson, samples: np.ndarray, rate: int) -> str | None:
    """Say so if an engine that has learnt a lesson still does not hear its recording right."""
    said, heard = " ".join(lesson.said), engine.transcribe(samples, rate)
    return None if heard == said else f"{said!r} is still {f'heard as {heard!r}' if heard else 'refused'}"


def undo(store: Store) -> tuple[str, ...]:
    """Remove the latest lesson's takes, and return their words."""
    if not (latest_lesson(store.takes()) and (learnt := store.discard_latest_lesson())):
        raise ProfileError("there is no lesson to undo; enrolled takes are removed with `cwr profile remove`")
    return tuple(word for take in learnt for word in take.words)


def reliable_segments(said: Sequence[str], heard: Sequence[Word | Rejected]) -> Iterator[tuple[str, float, float]]:
    """Yield each word of `said` whose boundaries can be trusted, with its start and end in seconds.

    Such a word aligns with exactly one event of `heard`, right or wrong, and both of its neighbours are right.
    """
    aligned, correct = _align(said, [event.word if isinstance(event, Word) else None for event in heard])
    aligned |= {-1: -1, len(heard): len(said)}  # the ends of the recording count as correct neighbours
    correct |= {-1, len(heard)}
    for j, event in enumerate(heard):
        if j in aligned and all(j + side in correct and aligned[j + side] == aligned[j] + side for side in (-1, 1)):
            earliest = heard[j - 1].end if j else 0
            latest = heard[j + 1].start if j + 1 < len(heard) else math.inf
            yield (
                said[aligned[j]],
                max(event.start - _MARGIN_SECONDS, earliest),
                min(event.end + _MARGIN_SECONDS, latest),
            )


def _recordings_by_take(lessons: Sequence[Lesson]) -> dict[Take, Recording]:
    recordings = (one for lesson in lessons for one in lesson.recordings)
    return {one.as_take(identify(one.samples, one.rate), one.words): one for one in recordings}


def _displaced(takes: Sequence[Take], new: Collection[Take]) -> list[Take]:
    """What earlier lessons made of the same utterances as the `new` takes, and then each word's oldest learnt takes."""
    keys, utterances = {take.key for take in new}, {take.utterance for take in new}
    earlier = [take for take in takes if take.utterance in utterances and take.key not in keys]
    return earlier + surplus_learnt([take for take in takes if take not in earlier], MAX_LEARNT_TAKES)


def _require_enrolled(words: Sequence[str], enrolled: Sequence[str], store: Store) -> None:
    known = set(map(fold, enrolled))
    if unknown := [word for word in words if fold(word) not in known]:
        raise ProfileError(f"{unknown[0]!r} is not enrolled; enroll it first, with {store.enroll_command}")


def _align(reference: Sequence[str], hypothesis: Sequence[str | None]) -> tuple[dict[int, int], set[int]]:
    """Align by minimum edit distance. None in the hypothesis is a rejected sound, which matches no word.

    Returns the reference index for each hypothesis index that is a match or a substitution, and the hypothesis indices
    that are matches.
    """
    import jiwer

    # jiwer splits at spaces, which a word may hold, so each word is replaced by a number.
    numbers = {word: str(number) for number, word in enumerate({*reference, *hypothesis})}
    reference_text = " ".join(numbers[word] for word in reference)
    hypothesis_text = " ".join(numbers[word] for word in hypothesis)
    aligned: dict[int, int] = {}
    correct: set[int] = set()
    for chunk in jiwer.process_words(reference_text, hypothesis_text).alignments[0]:
        indices = range(chunk.hyp_start_idx, chunk.hyp_end_idx)
        if chunk.type in ("equal", "substitute"):
            aligned.update(zip(indices, range(chunk.ref_start_idx, chunk.ref_end_idx), strict=True))
        if chunk.type == "equal":
            correct.update(indices)
    return aligned, correct
