"""Takes that were removed and can still be restored. Each removal is an index file in `removed/`.

Their recordings stay in `recordings/` until no index names them.
"""

import contextlib
import time
from pathlib import Path

from recognizer.errors import ProfileError
from recognizer.profile.index import read_index
from recognizer.profile.takes import Take

KEPT_DAYS = 30


class Trash:
    """The removals of the profile in `folder`. Change them only while holding the profile's lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "removed"

    def paths(self) -> list[Path]:
        """The index file of each removal, oldest first. A file is named after its time, in nanoseconds."""
        return sorted((path for path in self.folder.glob("*.json") if path.stem.isdecimal()), key=lambda p: int(p.stem))

    def expired(self) -> list[Path]:
        """The index files of the removals that are more than `KEPT_DAYS` old."""
        return [path for path in self.paths() if int(path.stem) / 1e9 < time.time() - KEPT_DAYS * 86_400]

    def removals(self) -> dict[Path, tuple[Take, ...]]:
        """The takes of each removal, by its index file. A damaged file is left out, so that it blocks nothing else."""
        removals = {}
        for path in self.paths():
            with contextlib.suppress(ProfileError):
                removals[path] = read_index(path)
        return removals

    def takes(self) -> list[Take]:
        """The takes of all removals."""
        return [take for takes in self.removals().values() for take in takes]

    def new_path(self) -> Path:
        """The name for the index file of a new removal, which sorts after all others."""
        self.folder.mkdir(0o700, exist_ok=True)
        stamp = max([time.time_ns(), *(int(path.stem) + 1 for path in self.paths())])
        return self.folder / f"{stamp}.json"
