"""The arrays that have been computed from a profile's recordings. Any of its files may be missing or damaged."""

import contextlib
import io
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from recognizer.profile.disk import PARTIAL, write_atomically
from recognizer.profile.index import TAKE_ID

_KEY, _SOURCES = "__key__", "__sources__"


class Cache:
    """A folder with a file for each name. A name such as `ID.vectors` holds what was computed from that take alone."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, name: str, key: str) -> dict[str, np.ndarray] | None:
        """The arrays saved under `name`, or None if they are missing, damaged or were saved with another key."""
        try:
            with (self.folder / f"{name}.npz").open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved[_KEY].item() != key:
                    return None
                return {field: saved[field] for field in saved.files if field not in (_KEY, _SOURCES)}
        except Exception:  # zipfile and NumPy have a dozen ways to say that a file is damaged
            return None

    def save(self, name: str, key: str, arrays: Mapping[str, np.ndarray], sources: Collection[str] = ()) -> None:
        """Save arrays, if the profile is writable. `sources` are the ids of the takes behind them, if not all are."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:  # np.savez pickles what it must, unless NumPy is recent
            for field, array in {**arrays, _KEY: np.array(key), _SOURCES: np.array(list(sources), str)}.items():
                with archive.open(f"{field}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        with contextlib.suppress(OSError):
            self.folder.mkdir(0o700, exist_ok=True)
            write_atomically(self.folder / f"{name}.npz", file.getvalue(), sync=False)

    def take_ids(self) -> set[str]:
        """Those of the takes that have a file of their own."""
        return {take_id for path in self.folder.glob("*.npz") if (take_id := _take_of(path))}

    def forget(self, ids: Collection[str]) -> None:
        """Delete all that may have been computed from any of these takes."""
        for path in list(self.folder.glob("*.npz")):
            sources = _sources_of(path)
            if not sources or not sources.isdisjoint(ids):
                path.unlink(missing_ok=True)
        self._delete(f"*{PARTIAL}")

    def clear(self) -> None:
        """Delete everything."""
        self._delete("*.npz")
        self._delete(f"*{PARTIAL}")

    def _delete(self, pattern: str) -> None:
        for path in list(self.folder.glob(pattern)):
            path.unlink(missing_ok=True)


def _take_of(path: Path) -> str | None:
    prefix = path.name.partition(".")[0]
    return prefix if TAKE_ID.fullmatch(prefix) else None


def _sources_of(path: Path) -> set[str]:
    """The ids of the takes that a file was computed from. There are none if that may be any take."""
    if take_id := _take_of(path):
        return {take_id}
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            return set(saved[_SOURCES].tolist())
    except Exception:
        return set()
