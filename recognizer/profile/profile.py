"""The public face of a profile."""

import difflib
import os
from pathlib import Path

from numpy.typing import ArrayLike

from recognizer.audio.files import read_audio
from recognizer.audio.samples import to_mono
from recognizer.errors import AudioError, ProfileError
from recognizer.profile.location import DEFAULT, locate, profile_option
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import MAX_TAKE_SECONDS, Recording, check_word, split_words
from recognizer.text import fold


class Profile:
    """One voice's recordings. A string with no slash names a profile in the user's data directory.

    Words match whatever their letter case or Unicode normal form. Every change is on disk when it returns.
    """

    def __init__(self, name_or_folder: str | os.PathLike[str] = DEFAULT) -> None:
        self._store = Store(locate(name_or_folder))

    def __repr__(self) -> str:
        return f"Profile({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The profile's folder. The first enrollment creates it."""
        return self._store.folder

    @property
    def words(self) -> tuple[str, ...]:
        """The enrolled words, spelt and ordered as they were first enrolled."""
        return words_of(self._store.takes()) if self._store.exists() else ()

    def enroll(self, text: str, audio: str | os.PathLike[str] | ArrayLike, rate: int | None = None) -> None:
        """Add a take of a word or a phrase: a file, or samples with their rate. The same take twice adds nothing."""
        words = split_words(text)
        if isinstance(audio, str | os.PathLike):
            if rate is not None:
                raise AudioError("a file states its own sample rate; give `rate` only with samples")
            recording = Recording(*read_audio(audio, MAX_TAKE_SECONDS), words, Path(audio).name)
        elif rate is None:
            raise AudioError("the samples have no rate; call enroll(text, samples, rate)")
        else:
            recording = Recording(to_mono(audio), rate, words, "samples")
        self._store.add([recording])

    def remove(self, word: str) -> None:
        """Delete every take that holds `word`, phrases included."""
        spelling = self._spelling(word)
        self._store.discard(take for take in self._store.takes() if spelling in take.words)

    def rename(self, old: str, new: str) -> None:
        """Have the takes of `old` recognized as `new`, which must not be another enrolled word."""
        spelling, new = self._spelling(old), check_word(new)
        if any(fold(word) == fold(new) for word in self.words if word != spelling):
            raise ProfileError(f"{new!r} is already enrolled; remove it first, or choose another word")
        self._store.respell(spelling, new)

    def _spelling(self, word: str) -> str:
        spellings = {fold(enrolled): enrolled for enrolled in words_of(self._store.takes())}
        if fold(word) in spellings:
            return spellings[fold(word)]
        remedy = f"see the words with: cwr profile words{profile_option(self.path)}"
        if nearest := difflib.get_close_matches(fold(word), spellings, n=1):
            remedy = f"did you mean {spellings[nearest[0]]!r}?"
        raise ProfileError(f"{word!r} is not enrolled; {remedy}")
