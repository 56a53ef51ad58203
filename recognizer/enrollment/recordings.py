"""Enrolling recordings that already exist."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from recognizer.audio.files import read_audio
from recognizer.errors import AudioError
from recognizer.profile.manifest import Entry
from recognizer.profile.store import Store
from recognizer.profile.takes import MAX_TAKE_SECONDS, Recording, origin_of
from recognizer.text.progress import progress

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tally:
    """What became of the files of a batch."""

    added: int
    known: int
    unusable: int


def enroll_files(store: Store, entries: Sequence[Entry]) -> Tally:
    """Store every usable file, and log what is wrong with each of the others."""
    unusable = []

    def recordings(entries: Iterable[Entry]) -> Iterator[Recording]:
        for path, words in entries:
            try:
                yield Recording(*read_audio(path, MAX_TAKE_SECONDS), words, origin_of(path))
            except AudioError as error:
                log.error("%s", error)
                unusable.append(path)

    added = len(store.add(recordings(progress(entries, "Enrolling"))))
    return Tally(added, len(entries) - added - len(unusable), len(unusable))
