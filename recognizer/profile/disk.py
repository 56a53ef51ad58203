"""Writing private files in such a way that a crash leaves either the old contents or the new."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from recognizer.system import is_ours, sync_folder

PARTIAL = ".cwr-partial"
"""The ending of a file that is still being written, or that a crash left unfinished."""


def write_atomically(path: Path, data: bytes, sync: bool = True) -> None:
    """Replace `path` with a file that only its owner can read. `sync_folder` makes the new name durable.

    Without `sync` it does not wait for the disk, so a power cut may damage the file.
    """
    write_together({path: data}, sync)


def write_together(files: Mapping[Path, bytes], sync: bool = True) -> None:
    """Replace several files in order, but only once all the new contents are on disk, so a full disk changes none."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            descriptor, name = tempfile.mkstemp(PARTIAL, dir=path.parent)
            staged[path] = Path(name)
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                if sync:
                    os.fsync(descriptor)
        for path, partial in staged.items():
            partial.replace(path)
    finally:
        for partial in staged.values():
            partial.unlink(missing_ok=True)


def make_private_folder(folder: Path) -> None:
    """Create `folder` for its owner alone. One that already holds files keeps its permissions."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if is_ours(folder) and not any(folder.iterdir()):
        folder.chmod(0o700)
        sync_folder(folder.parent)
