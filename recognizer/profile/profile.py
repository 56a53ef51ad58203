"""`Profile`, the public interface to one person's recordings."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from recognizer.audio.channels import mix_recording
from recognizer.audio.files import read_audio
from recognizer.audio.samples import check_rate
from recognizer.errors import AudioError
from recognizer.profile.location import DEFAULT, locate
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import MAX_TAKE_SECONDS, Recording, check_word, origin_of, split_words


class Profile:
    """One voice's recordings. A string with no slash names a profile in the user's data directory; None is "default".

    Words match whatever their letter case or Unicode normal form. Every change is on disk when it returns.
    """

    def __init__(self, name_or_folder: str | os.PathLike[str] | None = None) -> None:
        self._store = Store(locate(DEFAULT if name_or_folder is None else name_or_folder))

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
            recording = Recording(*read_audio(audio, MAX_TAKE_SECONDS), words, origin_of(Path(audio)))
        elif rate is None:
            raise AudioError("the samples have no rate; call enroll(text, samples, rate)")
        else:
            recording = Recording(mix_recording(audio, check_rate(rate)), rate, words, "samples")
        self._store.add([recording])

    def remove(self, word: str) -> None:
        """Remove every take that holds `word`, phrases included. `cwr profile undo` can bring them back for a time."""
        self._store.discard(self._store.takes_holding([word]), recoverable=True)

    def rename(self, old: str, new: str) -> None:
        """Have the takes of `old` recognized as `new`, which must not be another enrolled word."""
        self._store.rename(old, check_word(new))
