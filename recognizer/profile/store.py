"""A profile's folder: the index, a FLAC file for each take, and a cache of what is computed from them.

Writers hold a lock and put audio on disk before the index that names it. Readers need no lock and write nothing.
"""

import contextlib
import difflib
import hashlib
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from recognizer.audio.files import read_audio
from recognizer.audio.samples import Samples
from recognizer.errors import AudioError, ProfileError
from recognizer.profile.cache import Cache
from recognizer.profile.disk import PARTIAL, make_private_folder, write_atomically
from recognizer.profile.editing import latest_lesson, lessons_after, respelt
from recognizer.profile.index import TAKE_ID, read_index, write_index, write_indexes
from recognizer.profile.journal import Journal
from recognizer.profile.location import profile_option
from recognizer.profile.preferences import PREFERENCES, write_preferences
from recognizer.profile.takes import MAX_TAKE_SECONDS, Recording, Take, check_word, encode, identify
from recognizer.profile.trash import KEPT_DAYS, Trash
from recognizer.system import sync_folder
from recognizer.text import counted, fold, printable, reason

INDEX = "profile.json"
_LOCK = "profile.lock"


def words_of(takes: Iterable[Take]) -> tuple[str, ...]:
    """The words of some takes, once each, in order of enrollment."""
    return tuple(dict.fromkeys(word for take in takes for word in take.words))


def _spellings(takes: Iterable[Take]) -> dict[str, str]:
    return {fold(word): word for word in words_of(takes)}


class Store:
    """The takes in one folder. It keeps no state, so any threads and processes may share a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._index = folder / INDEX
        self._recordings = folder / "recordings"
        self.cache = Cache(folder / "cache")
        self.journal = Journal(folder)
        self._trash = Trash(folder)

    @property
    def enroll_command(self) -> str:
        """The start of the shell command that enrolls into this profile."""
        return f"cwr-enroll{profile_option(self.folder)}"

    def exists(self) -> bool:
        """Whether the folder has an index, which the first enrollment writes."""
        with self._explaining("read"):
            return self._index.exists()

    def holds_audio(self) -> bool:
        """Whether any recording is on disk. A first enrollment that was killed leaves some, and no index."""
        with self._explaining("read"):
            return bool(self._stored_ids()) or any(self._recordings.glob(f"*{PARTIAL}"))

    def takes(self) -> tuple[Take, ...]:
        """Every take, read afresh, in order of enrollment."""
        if self.exists():
            with self._explaining("read"):
                return read_index(self._index)
        remedy = f"create it with: {self.enroll_command} WORD..."
        if os.access(Path(self.folder.name, INDEX), os.F_OK):
            remedy = f"for the folder of that name, write ./{printable(self.folder.name)}"
        raise ProfileError(f"there is no profile at {printable(str(self.folder))}; {remedy}")

    def without_audio(self, takes: Iterable[Take]) -> tuple[Take, ...]:
        """Those of some takes whose file is missing."""
        stored = self._stored_ids()
        return tuple(take for take in takes if take.id not in stored)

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

    def file_digest(self, take: Take) -> str:
        """A digest of a take's file, which changes if that is damaged or lost. It is much quicker than `audio`."""
        try:
            return hashlib.sha256(self._file(take.id).read_bytes()).hexdigest()
        except OSError:
            return ""

    def add(self, recordings: Iterable[Recording], all_or_none: bool = False) -> tuple[Take, ...]:
        """Store recordings, creating the profile if need be, and return the takes that are new.

        They are drawn one at a time, so a generator can show progress. If that raises or the disk fills up, those
        before are kept, unless `all_or_none`. A word keeps the spelling it was first enrolled with. Lessons are
        numbered after all others, including removed ones. Adding a damaged take again repairs it.
        """
        with self._changing(create=True) as old:
            spellings = _spellings(old)
            known = {take.key for take in old}
            latest = latest_lesson((*old, *self._trash.takes()))
            new: list[Take] = []
            complete = False
            try:
                try:
                    for recording in recordings:
                        words = tuple(spellings.setdefault(fold(word), check_word(word)) for word in recording.words)
                        take = recording.as_take(self._keep_audio(recording), words)
                        if take.key not in known:
                            known.add(take.key)
                            new += lessons_after([take], latest)
                    complete = True
                finally:
                    self._commit(old, new, keep=complete or not all_or_none)
            except OSError as error:
                added = len(self._indexed()) - len(old)
                outcome = f"it stopped partway, with {counted(added, 'take')} added" if added else "nothing was added"
                raise self._error("write to", error, outcome) from None
        return tuple(new)

    def discard(self, takes: Iterable[Take], recoverable: bool = False) -> None:
        """Remove takes. Unless they are `recoverable`, their audio and what was computed from it go at once."""
        with self._changing() as old:
            self._remove(old, takes, recoverable)

    def discard_latest_lesson(self) -> list[Take]:
        """Delete the takes of the latest lesson, and return them. There are none if nothing was learnt."""
        with self._changing() as old:
            lesson = latest_lesson(old)
            return self._remove(old, [take for take in old if take.lesson == lesson], recoverable=False)

    def removals(self) -> list[tuple[Take, ...]]:
        """The takes of each removal that `restore` can still undo, oldest first."""
        with self._explaining("read"):
            expired = self._trash.expired()
            return [takes for path, takes in self._trash.removals().items() if path not in expired]

    def restore(self, only: Collection[Take] | None = None) -> tuple[Take, ...]:
        """Undo the latest recoverable removal, and return its takes, less any that have been enrolled again.

        Given `only`, it brings back just those takes, from whichever removals hold them.
        """
        with self._changing() as old:
            if not (paths := self._trash.paths()):
                raise ProfileError(f"nothing was removed in the last {KEPT_DAYS} days, or it has been erased since")
            removals = {paths[-1]: read_index(paths[-1])} if only is None else self._trash.removals()
            wanted = [take for removed in removals.values() for take in removed if only is None or take in only]
            known = {take.key for take in old}
            takes = tuple(take for take in respelt(wanted, _spellings(old)) if take.key not in known)
            write_index(self._index, (*old, *takes))
            self._drop_from_removals(removals, wanted)
        return takes

    def erase(self, takes: Collection[Take]) -> None:
        """Delete takes for good, even if an earlier removal holds them too, along with any audio that a crash left."""
        with self._changing() as old:
            self._drop_from_removals(self._trash.removals(), takes)
            self._remove(old, takes, recoverable=False)
            self._delete_unlisted(self._stored_ids())

    def erase_removed(self) -> int:
        """Delete for good all that `restore` could bring back, the journal, and any audio that a crash left.

        Returns how many takes that was.
        """
        with self._changing(create=self.holds_audio()):
            self.journal.erase()
            removed = self._trash.takes()
            for path in self._trash.paths():
                path.unlink()
            deleted = self._delete_unlisted(self._stored_ids())
            return len(removed) + len(deleted - {take.id for take in removed})

    def rename(self, old: str, new: str, merge: bool = False) -> None:
        """Write `new` for `old` in every transcript, including those of removed takes.

        `new` may be another enrolled word only if `merge` is true.
        """
        with self._changing() as takes:
            old = self._spelling(old, takes)
            if (other := _spellings(takes).get(fold(new), old)) != old:
                if not merge:
                    raise ProfileError(f"{new!r} is already enrolled; choose another word, or add --merge")
                new = other
            indexes = {self._index: takes, **self._trash.removals()}
            write_indexes({path: respelt(listed, {fold(old): new}) for path, listed in indexes.items()})

    def delete(self) -> None:
        """Delete the profile, or what a crash left of one. Files in its folder that cwr did not write stay."""
        with self._changing(create=self.holds_audio()):
            for path in (self._index, self.folder / PREFERENCES, *self._trash.paths()):
                path.unlink(missing_ok=True)
            self.cache.clear()
            self.journal.erase()
            self._delete_unlisted(self._stored_ids())
            (self.folder / _LOCK).unlink()
        for folder in (self._recordings, self.cache.folder, self._trash.folder, self.folder):
            with contextlib.suppress(OSError):
                folder.rmdir()

    def save_preferences(self, **changes: object) -> None:
        """Store some of the choices that `preferences` reads."""
        with self._changing(create=True):
            write_preferences(self.folder, changes)

    def _spelling(self, word: str, takes: Iterable[Take]) -> str:
        spellings = _spellings(takes)
        if fold(word) in spellings:
            return spellings[fold(word)]
        remedy = f"see: cwr profile words{profile_option(self.folder)}"
        if nearest := difflib.get_close_matches(fold(word), spellings, n=1):
            remedy = f"did you mean {spellings[nearest[0]]!r}?"
        raise ProfileError(f"{word!r} is not enrolled; {remedy}")

    def _file(self, take_id: str) -> Path:
        return self._recordings / f"{take_id}.flac"

    def _indexed(self) -> tuple[Take, ...]:
        return self.takes() if self.exists() else ()

    def _stored_ids(self) -> set[str]:
        return {path.stem for path in self._recordings.glob("*.flac") if TAKE_ID.fullmatch(path.stem)}

    def _commit(self, old: Sequence[Take], new: Sequence[Take], keep: bool) -> None:
        """Index the new takes, whose audio is stored already. The audio of those that end up unlisted is deleted."""
        try:
            if new and keep:
                sync_folder(self._recordings)
                write_index(self._index, (*old, *new))
        finally:
            self._delete_unlisted({take.id for take in new})

    def _remove(self, old: Sequence[Take], takes: Iterable[Take], recoverable: bool) -> list[Take]:
        unwanted = set(takes)
        if gone := [take for take in old if take in unwanted]:
            indexes = {self._index: [take for take in old if take not in unwanted]}
            if recoverable:
                indexes = {self._trash.new_path(): gone} | indexes
            write_indexes(indexes)
            self._delete_unlisted({take.id for take in gone})
        return gone

    def _drop_from_removals(self, removals: Mapping[Path, Sequence[Take]], takes: Iterable[Take]) -> None:
        keys = {take.key for take in takes}
        for path, removed in removals.items():
            if not (left := [take for take in removed if take.key not in keys]):
                path.unlink()
            elif len(left) < len(removed):
                write_index(path, left)

    def _delete_unlisted(self, ids: set[str]) -> set[str]:
        """Delete those of these recordings that no index names, and the cache made from them. Return their ids."""
        if ids and (ids := ids - {take.id for take in (*self._indexed(), *self._trash.takes())}):
            self.cache.forget(ids)
            for take_id in ids:
                self._file(take_id).unlink(missing_ok=True)
        return ids

    def _tidy(self) -> None:
        """Delete half-written files, and the removals that are too old to restore."""
        for folder in (self.folder, self._recordings, self._trash.folder):
            for path in list(folder.glob(f"*{PARTIAL}")):
                path.unlink()
        if orphans := self.cache.take_ids() - self._stored_ids():  # a reader saved them while their takes were deleted
            self.cache.forget(orphans)
        if expired := self._trash.expired():
            removed = self._trash.takes()
            for path in expired:
                path.unlink()
            self._delete_unlisted({take.id for take in removed})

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
                self._tidy()
                yield self._indexed()

    @contextlib.contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._error(action, error) from None

    def _error(self, action: str, cause: OSError, outcome: str = "") -> ProfileError:
        return ProfileError(
            f"cannot {action} the profile at {printable(str(self.folder))}: {reason(cause)}; "
            f"{outcome and outcome + '; '}check the path, its permissions and the free space, or use another profile"
        )
