"""Supervised adaptation: a recording whose words the user confirms or corrects is cut into new takes.

The takes from one recording are a lesson, which can be undone as a whole. The rule is that of Smith et al.: a word is
learnt only if the words on both sides of it were recognized correctly, since only then can its boundaries be trusted.
Every matcher is built from takes, so all of them gain.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from recognizer.engine import Engine
from recognizer.errors import ProfileError
from recognizer.events import Rejected, Word
from recognizer.profile.editing import latest_lesson, lesson_origin, surplus_learnt
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import MIN_TAKE_SECONDS, Recording
from recognizer.resources import STARTER
from recognizer.text import fold

MAX_LEARNT_TAKES = 12
"""How many takes a word keeps from lessons. The oldest are dropped, so the profile follows a voice that changes."""
_MARGIN_SECONDS = 0.2
"""How much of the pause beside a word is kept in its take, where there is one."""


def teach(engine: Engine, samples: np.ndarray, rate: int, words: Sequence[str] = ()) -> tuple[str, ...]:
    """Store the reliable words of a recording as one lesson, and return them.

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
        Recording(piece, rate, (word,), lesson_origin(1), lesson=1)
        for word, piece in pieces
        if len(piece) >= MIN_TAKE_SECONDS * rate
    ]
    added = store.add(recordings, all_or_none=True)
    if surplus := surplus_learnt(store.takes(), MAX_LEARNT_TAKES):
        store.discard(surplus)
    return tuple(take.words[0] for take in added)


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
