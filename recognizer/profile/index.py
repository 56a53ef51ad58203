"""The index of a profile: its list of takes, stored as JSON with a format version."""

import datetime
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from recognizer.errors import ProfileError
from recognizer.profile.disk import write_together
from recognizer.profile.takes import Take
from recognizer.system import sync_folder
from recognizer.text import printable

FORMAT = 1
TAKE_ID = re.compile("[0-9a-f]{16}")


class NewerFormatError(ProfileError):
    """An index was written by a later version of cwr."""


def read_index(path: Path) -> tuple[Take, ...]:
    """The takes in an index file, in order of enrollment. Raises ProfileError if it is damaged or too new."""
    return parse_index(path.read_bytes(), printable(str(path)))


def parse_index(data: bytes, name: str) -> tuple[Take, ...]:
    """The takes in the contents of an index file, which errors call `name`."""
    try:
        index = json.loads(data)
        if index["format"] > FORMAT:
            raise NewerFormatError(f"{name} has format {index['format']}, newer than this cwr's {FORMAT}; upgrade cwr")
        return tuple(map(_take, index["takes"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ProfileError(f"{name} is damaged; restore it from a backup, or enroll into a new profile") from None


def index_text(takes: Iterable[Take]) -> str:
    """The contents of an index file, with one line for each take."""
    lines = ",\n".join(json.dumps(_entry(take), ensure_ascii=False, default=str) for take in takes)
    return f'{{"format": {FORMAT}, "takes": [\n{lines}\n]}}\n'


def write_index(path: Path, takes: Iterable[Take]) -> None:
    """Replace an index file atomically. The change is on disk when this returns."""
    write_indexes({path: takes})


def write_indexes(indexes: Mapping[Path, Iterable[Take]]) -> None:
    """Replace several index files, or none of them if the disk is full."""
    write_together({path: index_text(takes).encode() for path, takes in indexes.items()})
    for folder in {path.parent for path in indexes}:
        sync_folder(folder)


def _entry(take: Take) -> dict[str, Any]:
    return {name: value for name, value in vars(take).items() if value is not None or name == "lesson"}


def _take(entry: Any) -> Take:
    match entry:
        case {"id": str(take_id), "words": list(words), "origin": str(origin), "lesson": int() | None as lesson}:
            if TAKE_ID.fullmatch(take_id) and all(word and printable(word) == word for word in words):
                date = datetime.date.fromisoformat(entry["date"]) if "date" in entry else None
                utterance = printable(str(entry["utterance"])) if "utterance" in entry else None
                return Take(take_id, tuple(words), printable(origin), lesson, date, utterance)
    raise ValueError(entry)
