"""Takes that were removed and can still be restored. Each removal is an index file in `removed/`.

Their recordings stay in `recordings/` until no index names them.
"""

import time
from collections.abc import Iterable
from pathlib import Path

from recognizer.profile.index import read_index, write_index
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

    def takes(self) -> list[Take]:
        """The takes of all removals."""
        return [take for path in self.paths() for take in read_index(path)]

    def add(self, takes: Iterable[Take]) -> None:
        """Record one removal, as the latest."""
        self.folder.mkdir(0o700, exist_ok=True)
        stamp = max([time.time_ns(), *(int(path.stem) + 1 for path in self.paths())])
        write_index(self.folder / f"{stamp}.json", takes)
