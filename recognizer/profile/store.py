"""A profile's folder: the index, a FLAC file for each take, and a cache of what is computed from them.

Writers hold a lock and put audio on disk before the index that names it. Readers need no lock and write nothing.
"""

import contextlib
import difflib
import io
import os
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from recognizer.audio.files import read_audio
from recognizer.audio.samples import Samples
from recognizer.errors import AudioError, ProfileError
from recognizer.profile.disk import PARTIAL, make_private_folder, write_atomically
from recognizer.profile.index import TAKE_ID, read_index, write_index
from recognizer.profile.location import profile_option
from recognizer.profile.takes import MAX_TAKE_SECONDS, Recording, Take, check_word, encode, identify
from recognizer.profile.trash import KEPT_DAYS, Trash
from recognizer.system import sync_folder
from recognizer.text import fold, printable, reason

INDEX = "profile.json"
_LOCK = "profile.lock"
_CACHE_KEY = "__key__"


def words_of(takes: Iterable[Take]) -> tuple[str, ...]:
    """The words of some takes, once each, in order of enrollment."""
    return tuple(dict.fromkeys(word for take in takes for word in take.words))


class Store:
    """The takes in one folder. It keeps no state, so any threads and processes may share a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._index = folder / INDEX
        self._recordings = folder / "recordings"
        self._cache = folder / "cache"
        self._trash = Trash(folder)

    @property
    def enroll_command(self) -> str:
        """The start of the shell command that enrolls into this profile."""
        return f"cwr-enroll{profile_option(self.folder)}"

    def exists(self) -> bool:
        """Whether anything was ever enrolled here."""
        with self._explaining("read"):
            return self._index.exists()

    def takes(self) -> tuple[Take, ...]:
        """Every take, read afresh, in order of enrollment."""
        if self.exists():
            with self._explaining("read"):
                return read_index(self._index)
        remedy = f"create it with: {self.enroll_command} WORD..."
        if os.access(Path(self.folder.name, INDEX), os.F_OK):
            remedy = f"for the folder of that name, write ./{printable(self.folder.name)}"
        raise ProfileError(f"there is no profile at {printable(str(self.folder))}; {remedy}")

    def takes_holding(self, words: Iterable[str]) -> list[Take]:
        """The takes in which any of `words` is said. Each must be enrolled."""
        takes = self.takes()
        spellings = {self._spelling(word, takes) for word in words}
        return [take for take in takes if spellings.intersection(take.words)]

    def takes_called(self, ids: Collection[str]) -> list[Take]:
        """The takes with these ids. Each must exist."""
        takes = [take for take in self.takes() if take.id in ids]
        if unknown := set(ids) - {take.id for take in takes}:
            raise ProfileError(
                f"there is no take {min(unknown)!r}; see: cwr profile takes{profile_option(self.folder)}"
            )
        return takes

    def audio(self, take: Take) -> tuple[Samples, int]:
        """A take's samples and their rate, checked against its id."""
        with contextlib.suppress(AudioError):
            samples, rate = read_audio(self._file(take.id), MAX_TAKE_SECONDS)
            if identify(samples, rate) == take.id:
                return samples, rate
        what = repr(" ".join(take.words)) if take.words else "a sound to ignore"
        raise ProfileError(
            f"{printable(str(self._file(take.id)))}, a take of {what} from {take.origin}, is damaged or unreadable; "
            f"restore it, or drop it with: cwr profile remove{profile_option(self.folder)} --take {take.id}"
        )

    def add(self, recordings: Iterable[Recording]) -> tuple[Take, ...]:
        """Store recordings, creating the profile if need be, and return the takes that are new.

        They are drawn one at a time, so a generator can show progress. If it raises, those before are kept.
        A word keeps the spelling it was first enrolled with. Adding a damaged take again repairs it.
        """
        new: list[Take] = []
        with self._changing(create=True) as old:
            spellings = {fold(word): word for word in words_of(old)}
            known = {(take.id, take.words) for take in old}
            try:
                for recording in recordings:
                    words = tuple(spellings.setdefault(fold(word), check_word(word)) for word in recording.words)
                    take = Take(self._keep_audio(recording), words, printable(recording.origin), recording.lesson)
                    if (take.id, words) not in known:
                        known.add((take.id, words))
                        new.append(take)
            finally:
                if new:
                    sync_folder(self._recordings)
                    write_index(self._index, (*old, *new))
        return tuple(new)

    def discard(self, takes: Iterable[Take], recoverable: bool = False) -> None:
        """Remove takes. Unless they are `recoverable`, their audio and what was computed from it go at once."""
        unwanted = set(takes)
        with self._changing() as old:
            gone = [take for take in old if take in unwanted]
            if recoverable and gone:
                self._trash.add(gone)
            write_index(self._index, [take for take in old if take not in unwanted])
            self._erase(gone)

    def restore(self) -> tuple[Take, ...]:
        """Bring back the takes of the latest recoverable removal, and return them."""
        with self._changing() as old:
            if not (paths := self._trash.paths()):
                raise ProfileError(f"nothing was removed in the last {KEPT_DAYS} days, or it has been erased since")
            spellings, known = {fold(word): word for word in words_of(old)}, {(take.id, take.words) for take in old}
            takes = tuple(
                replace(take, words=tuple(spellings.get(fold(word), word) for word in take.words))
                for take in read_index(paths[-1])
            )
            write_index(self._index, (*old, *(take for take in takes if (take.id, take.words) not in known)))
            paths[-1].unlink()
        return takes

    def erase_removed(self) -> int:
        """Delete for good all that `restore` could bring back, and return how many takes that was."""
        with self._changing():
            return self._forget(self._trash.paths())

    def rename(self, old: str, new: str, merge: bool = False) -> None:
        """Write `new` for `old` in every transcript. Only to `merge` them may it be another enrolled word."""
        with self._changing() as takes:
            old = self._spelling(old, takes)
            for word in words_of(takes):
                if word != old and fold(word) == fold(new):
                    if not merge:
                        raise ProfileError(f"{new!r} is already enrolled; choose another word, or add --merge")
                    new = word
            renamed = (
                replace(take, words=tuple(new if word == old else word for word in take.words)) for take in takes
            )
            write_index(self._index, renamed)

    def delete(self) -> None:
        """Delete the profile. Files in its folder that cwr did not write stay."""
        with self._changing():
            self._index.unlink()
            recordings = [path for path in self._recordings.glob("*.flac") if TAKE_ID.fullmatch(path.stem)]
            for path in (
                *recordings,
                *self._trash.paths(),
                *self._cache.glob("*.npz"),
                *self._cache.glob(f"*{PARTIAL}"),
                self.folder / _LOCK,
            ):
                path.unlink()
        for folder in (self._recordings, self._cache, self._trash.folder, self.folder):
            with contextlib.suppress(OSError):
                folder.rmdir()

    def load_cache(self, name: str, key: str) -> dict[str, np.ndarray] | None:
        """The arrays saved under `name`, or None if they are missing, damaged or were saved with another key."""
        try:
            with (self._cache / f"{name}.npz").open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved[_CACHE_KEY].item() != key:
                    return None
                return {field: saved[field] for field in saved.files if field != _CACHE_KEY}
        except Exception:  # zipfile and NumPy have a dozen ways to say that a file is damaged
            return None

    def save_cache(self, name: str, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        """Save arrays for `load_cache`, if the profile is writable."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:  # np.savez pickles what it must, unless NumPy is recent
            for field, array in {**arrays, _CACHE_KEY: np.array(key)}.items():
                with archive.open(f"{field}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        with contextlib.suppress(OSError):
            self._cache.mkdir(0o700, exist_ok=True)
            write_atomically(self._cache / f"{name}.npz", file.getvalue())

    def _spelling(self, word: str, takes: Iterable[Take]) -> str:
        spellings = {fold(enrolled): enrolled for enrolled in words_of(takes)}
        if fold(word) in spellings:
            return spellings[fold(word)]
        remedy = f"see: cwr profile words{profile_option(self.folder)}"
        if nearest := difflib.get_close_matches(fold(word), spellings, n=1):
            remedy = f"did you mean {spellings[nearest[0]]!r}?"
        raise ProfileError(f"{word!r} is not enrolled; {remedy}")

    def _file(self, take_id: str) -> Path:
        return self._recordings / f"{take_id}.flac"

    def _forget(self, removals: Iterable[Path]) -> int:
        takes: list[Take] = []
        for path in removals:
            takes += read_index(path)
            path.unlink()
        self._erase(takes)
        return len(takes)

    def _erase(self, takes: Collection[Take]) -> None:
        """Delete the recordings that no index names any longer."""
        wanted = {take.id for take in (*self.takes(), *self._trash.takes())} if takes else set()
        if unwanted := {take.id for take in takes} - wanted:
            for path in (*map(self._file, unwanted), *self._cache.glob("*.npz")):
                path.unlink(missing_ok=True)

    def _keep_audio(self, recording: Recording) -> str:
        take_id, flac = encode(recording.samples, int(recording.rate))
        path = self._file(take_id)
        if not path.exists() or path.read_bytes() != flac:
            write_atomically(path, flac)
        return take_id

    @contextlib.contextmanager
    def _changing(self, create: bool = False) -> Iterator[tuple[Take, ...]]:
        """Hold the lock, and give the takes as they are under it."""
        from filelock import FileLock

        if self.exists() or not create:
            self.takes()  # refuses a missing, damaged or newer profile before anything is touched
        with self._explaining("write to"):
            make_private_folder(self.folder)
            with FileLock(self.folder / _LOCK, mode=0o600):
                self._recordings.mkdir(0o700, exist_ok=True)
                for leftover in (*self.folder.glob(f"*{PARTIAL}"), *self._recordings.glob(f"*{PARTIAL}")):
                    leftover.unlink()
                self._forget(self._trash.expired())
                yield self.takes() if self.exists() else ()

    @contextlib.contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ProfileError(
                f"cannot {action} the profile at {printable(str(self.folder))}: {reason(error)}; "
                "check the path, its permissions and the free space, or use another profile"
            ) from None
