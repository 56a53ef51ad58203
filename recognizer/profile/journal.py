"""The journal: the audio and the outcome of each utterance, which a listener keeps in a profile if it is asked to.

An entry is a JSON file and a FLAC file, named after their time in nanoseconds. Each is written whole or not at all, the
audio first, so writers need no lock and a kill loses at most one entry.
"""

import contextlib
import dataclasses
import itertools
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args

from recognizer.audio.samples import Samples
from recognizer.profile.disk import PARTIAL, write_atomically
from recognizer.profile.takes import decode, encode

KEPT_DAYS = 30
MAX_BYTES = 200_000_000
Outcome = Literal["accepted", "refused", "undone"]


@dataclasses.dataclass(frozen=True)
class JournalEntry:
    id: int
    """When it was said, in nanoseconds since 1970."""
    outcome: Outcome
    words: tuple[str, ...]
    """What was made out."""
    reason: str | None = None
    confidence: float | None = None
    doubtful: str | None = None
    """The word that a refusal was most in doubt about, or that it took the sound for."""
    said: tuple[str, ...] | None = None
    """The true words, if a person has given them."""
    reviewed: bool | None = None
    """Whether it has been dismissed or learnt from."""


class Journal:
    """The journal of the profile in `folder`. Its methods raise OSError."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "journal"

    def add(self, entry: JournalEntry, samples: Samples, rate: int) -> None:
        """Store an entry. The profile's folder must exist, so that one which was deleted is not made again."""
        self.folder.mkdir(0o700, exist_ok=True)
        audio = self.folder / f"{entry.id}.flac"
        try:
            if len(samples):
                write_atomically(audio, encode(samples, rate)[1], sync=False)
            self._write(entry)
        except OSError:
            audio.unlink(missing_ok=True)
            raise

    def update(self, entry: JournalEntry) -> None:
        """Replace an entry, unless it has been erased."""
        if (self.folder / f"{entry.id}.json").exists():
            self._write(entry)

    def entries(self) -> Iterator[JournalEntry]:
        """Oldest first. One that a power cut has damaged is left out."""
        for path in self._files(".json"):
            with contextlib.suppress(FileNotFoundError, ValueError, RecursionError):
                yield _entry(int(path.stem), json.loads(path.read_bytes()))

    def audio(self, entry_id: int) -> tuple[Samples, int] | None:
        """An entry's samples and their rate, unless they are lost or damaged."""
        with contextlib.suppress(FileNotFoundError, ValueError, RuntimeError):
            return decode((self.folder / f"{entry_id}.flac").read_bytes())
        return None

    def stamp(self) -> object:
        """Something that changes whenever the entries do, and is much quicker to get."""
        try:
            return self.folder.stat().st_mtime_ns, len(os.listdir(self.folder))  # noqa: PTH208 (it is far quicker)
        except FileNotFoundError:
            return None

    def prune(self) -> None:
        """Delete the entries that are too old, and then the oldest until the rest are small enough."""
        size, earliest = 0, time.time_ns() - KEPT_DAYS * 86_400 * 10**9
        for stem, group in itertools.groupby(reversed(self._files(".json", ".flac")), lambda path: int(path.stem)):
            with contextlib.suppress(FileNotFoundError):
                paths = list(group)
                size += sum(path.stat().st_size for path in paths)
                for path in paths if size > MAX_BYTES or stem < earliest else ():
                    path.unlink()
        for path in self.folder.glob(f"*{PARTIAL}"):
            with contextlib.suppress(FileNotFoundError):
                if path.stat().st_mtime < time.time() - 60:  # another listener may be writing a newer one
                    path.unlink()

    def erase(self) -> int:
        """Delete all of it, with whatever a crash left, and return how many entries there were."""
        count = len(self._files(".json"))
        for path in (*self._files(".json", ".flac"), *self.folder.glob(f"*{PARTIAL}")):
            path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self.folder.rmdir()
        return count

    def _write(self, entry: JournalEntry) -> None:
        fields = {name: value for name, value in vars(entry).items() if value is not None and name != "id"}
        write_atomically(self.folder / f"{entry.id}.json", json.dumps(fields).encode() + b"\n", sync=False)

    def _files(self, *suffixes: str) -> list[Path]:
        paths = (path for path in self.folder.glob("*.*") if path.suffix in suffixes and path.stem.isdecimal())
        return sorted(paths, key=lambda path: int(path.stem))


def _entry(entry_id: int, fields: Any) -> JournalEntry:
    if not (isinstance(fields, dict) and fields.get("outcome") in get_args(Outcome)):
        raise ValueError(fields)
    kinds = {"words": list, "reason": str, "confidence": float, "doubtful": str, "said": list, "reviewed": bool}
    known: dict[str, Any] = {name: fields[name] for name, kind in kinds.items() if isinstance(fields.get(name), kind)}
    words, said = (tuple(map(str, known.pop(name, ()))) for name in ("words", "said"))
    return JournalEntry(entry_id, fields["outcome"], words, said=said or None, **known)
