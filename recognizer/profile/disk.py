"""Private files that a crash leaves either whole or as they were."""

import os
import tempfile
from pathlib import Path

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


def sync_folder(folder: Path) -> None:
    """Make the names in `folder` survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_private_folder(folder: Path) -> None:
    """Create `folder` for its owner alone. One that already holds files keeps its permissions."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if folder.stat().st_uid == os.getuid() and not any(folder.iterdir()):
        folder.chmod(0o700)
        sync_folder(folder.parent)
