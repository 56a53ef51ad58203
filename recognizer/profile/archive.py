"""Exporting a profile as one zip file of its index and recordings, and importing such a file.

An archive is untrusted input. Its size is bounded, each recording is checked against its id, and nothing is unpacked to
disk under the archive's own names.
"""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from recognizer.errors import CwrError, ProfileError
from recognizer.profile.disk import write_atomically
from recognizer.profile.index import NewerFormatError, index_text, parse_index
from recognizer.profile.store import INDEX, Store
from recognizer.profile.takes import Recording, Take, decode, encode, identify
from recognizer.text import printable, reason

_MAX_MEMBER_BYTES = 64 * 1024 * 1024
_MAX_GROWTH = 100
"""How many times its own size an archive may unpack to."""


def export_profile(store: Store, path: Path) -> int:
    """Write the profile to a new file, and return the number of takes. Removed takes and the cache are left out."""
    takes = store.takes()
    file = io.BytesIO()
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
    """Add the archive's takes that the profile lacks, and return them. It adds all of them or none."""
    for _ in _recordings(path):  # a damaged archive is refused before the profile's folder is made
        pass
    return store.add(_recordings(path), all_or_none=True)


def _member(take: Take) -> str:
    return f"recordings/{take.id}.flac"


def _recordings(path: Path) -> Iterator[Recording]:
    """Decode the takes one at a time, in memory, so that no copy of a voice can be left in a temporary folder."""
    name = printable(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [member.file_size for member in archive.infolist()]
            if max(sizes) > _MAX_MEMBER_BYTES or sum(sizes) > _MAX_GROWTH * path.stat().st_size:
                raise ValueError("too large")
            for take in parse_index(archive.read(INDEX), name):
                samples, rate = decode(archive.read(_member(take)))
                if identify(samples, rate) != take.id:
                    raise ValueError("altered audio")
                yield Recording(samples, rate, take.words, take.origin, take.lesson, take.date, take.utterance)
    except OSError as error:
        raise ProfileError(f"cannot read {name}: {reason(error)}; check the path and its permissions") from None
    except NewerFormatError:
        raise ProfileError(f"{name} is from a newer cwr; upgrade cwr") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, CwrError):
        raise ProfileError(f"{name} is damaged, or is no profile; make it again with `cwr profile export`") from None
