"""Writing private files in such a way that a crash leaves either the old contents or the new."""

import os
import tempfile
from pathlib import Path

from recognizer.system import is_ours, sync_folder

PARTIAL = ".cwr-partial"


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` with a file that only its owner can read. `sync_folder` makes the new name durable."""
    descriptor, name = tempfile.mkstemp(PARTIAL, dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def make_private_folder(folder: Path) -> None:
    """Create `folder` for its owner alone. One that already holds files keeps its permissions."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if is_ours(folder) and not any(folder.iterdir()):
        folder.chmod(0o700)
        sync_folder(folder.parent)
