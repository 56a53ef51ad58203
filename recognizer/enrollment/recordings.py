"""Enrollment from audio files."""

import itertools
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from recognizer.audio.files import read_audio
from recognizer.enrollment.sources import Piece
from recognizer.errors import AudioError
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.pipeline import extract
from recognizer.profile.manifest import Entry
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, origin_of
from recognizer.templating.endpoints import trim
from recognizer.templating.repetitions import split_repetitions
from recognizer.text import fold
from recognizer.text.progress import progress

MAX_FILE_SECONDS = 3600
_MARGIN_SECONDS = 0.25
"""How much of the pause is kept on each side of a repetition."""
_SHORTEST_SPLIT = 0.7
"""Seconds. A shorter recording cannot hold two repetitions and a pause."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EnrollmentCounts:
    """How many takes of a batch were added, were in the profile already, and could not be used."""

    added: int
    known: int
    unusable: int


def enroll_files(store: Store, entries: Sequence[Entry | Piece], channel: int | None = None) -> EnrollmentCounts:
    """Store every usable take, and log what is wrong with each of the others."""
    counts, read = Counter[str](), lru_cache(1)(read_audio)

    def recordings(entries: Iterable[Entry | Piece]) -> Iterator[Recording]:
        for path, words, span in itertools.starmap(Piece, entries):
            try:
                samples, rate = read(path, MAX_FILE_SECONDS, channel)
                origin = origin_of(path) + (f" at {span[0]:.1f} s" if span else "")
                part = samples[round(span[0] * rate) : round(span[1] * rate)] if span else samples
                for recording in split_recording(part, rate, words, origin):
                    counts["usable"] += 1
                    yield recording
            except AudioError as error:
                log.error("%s", error)
                counts["unusable"] += 1

    added = len(store.add(recordings(progress(entries, "Enrolling"))))
    return EnrollmentCounts(added, counts["usable"] - added, counts["unusable"])


def split_recording(samples: np.ndarray, rate: int, words: tuple[str, ...], origin: str) -> list[Recording]:
    """Return a recording for each time that `words` are said in some mono samples.

    A phrase that repeats itself, like "no no", is never split, since its halves would pass for repetitions.
    """
    text = fold(" ".join(words)) + " "
    if not words or (text * 2).find(text, 1) < len(text) or len(samples) < _SHORTEST_SPLIT * rate:
        return [Recording(samples, rate, words, origin)]
    spans, parts, alike = split_repetitions(trim(extract(samples, rate)), len(text.split()))
    if len(spans) == 1:
        if parts > len(text.split()):
            log.warning(
                "%s has %d sounds with pauses between, and is taken as one %r; if it holds more, cut it or label it",
                *(origin, parts, " ".join(words)),
            )
        return [Recording(samples, rate, words, origin)]
    log.info("%s holds %r %d times, and is split at its pauses", origin, " ".join(words), len(spans))
    if not alike:
        log.warning(
            "the parts of %s sound unlike each other; if one is something else, `cwr check` may find it", origin
        )
    times = np.array(spans) / FRAME_RATE
    middles = itertools.pairwise([0, *(times[:-1, 1] + times[1:, 0]) / 2, len(samples) / rate])
    edges = [
        (round(max(first, start - _MARGIN_SECONDS) * rate), round(min(last, end + _MARGIN_SECONDS) * rate))
        for (start, end), (first, last) in zip(times, middles, strict=True)
    ]
    return [Recording(samples[a:b], rate, words, f"{origin}, part {n}") for n, (a, b) in enumerate(edges, 1)]
