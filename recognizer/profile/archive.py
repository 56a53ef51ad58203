"""Exporting a profile as one zip file of its index and recordings, and importing such a file.

An archive is untrusted input. Its size is bounded, each recording is checked against its id, and no member is unpacked
under a name that the archive chose.
"""

import io
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from recognizer.errors import CwrError, ProfileError
from recognizer.profile.disk import write_atomically
from recognizer.profile.index import index_text, read_index
from recognizer.profile.store import INDEX, Store
from recognizer.profile.takes import Recording, Take, encode
from recognizer.text import printable, reason

_MAX_MEMBER_BYTES = 64 * 1024 * 1024
_MAX_GROWTH = 100
"""How many times its own size an archive may unpack to."""


def export_profile(store: Store, path: Path) -> int:
    """Write the profile to a new file, and return the number of takes. Removed takes and the cache are left out."""
    takes, file = store.takes(), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(INDEX, index_text(takes))
        for take in {take.id: take for take in takes}.values():
            archive.writestr(_member(take), encode(*store.audio(take))[1])
    try:
        if path.exists():
            raise FileExistsError("it exists")
        write_atomically(path, file.getvalue())
    except OSError as error:
        raise ProfileError(f"cannot write {printable(str(path))}: {reason(error)}; choose another name") from None
    return len(takes)


def import_profile(store: Store, path: Path) -> tuple[Take, ...]:
    """Add the archive's takes that the profile lacks, and return them. A damaged archive adds nothing."""
    name = printable(str(path))
    with tempfile.TemporaryDirectory(prefix="cwr") as folder:
        try:
            unpacked = _unpacked(path, Path(folder))
            for _ in _recordings(unpacked):
                pass
        except OSError as error:
            raise ProfileError(f"cannot read {name}: {reason(error)}; check the path and its permissions") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, CwrError) as error:
            if "newer" in str(error):
                raise ProfileError(f"{name} is from a newer cwr; upgrade cwr") from None
            raise ProfileError(
                f"{name} is damaged, or is no profile; make it again with `cwr profile export`"
            ) from None
        return store.add(_recordings(unpacked))


def _member(take: Take) -> str:
    return f"recordings/{take.id}.flac"


def _unpacked(path: Path, folder: Path) -> Store:
    with zipfile.ZipFile(path) as archive:
        sizes = [member.file_size for member in archive.infolist()]
        if max(sizes) > _MAX_MEMBER_BYTES or sum(sizes) > _MAX_GROWTH * path.stat().st_size:
            raise ValueError(path)
        (folder / INDEX).write_bytes(archive.read(INDEX))
        (folder / "recordings").mkdir()
        for member in set(map(_member, read_index(folder / INDEX))):
            if not (data := archive.read(member)).startswith(b"fLaC"):
                raise ValueError(member)
            (folder / member).write_bytes(data)
    return Store(folder)


def _recordings(store: Store) -> Iterator[Recording]:
    for take in store.takes():
        yield Recording(*store.audio(take), take.words, take.origin, take.lesson)
