"""Finding the recordings in a folder, and their transcripts in the names of the files and subfolders."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from recognizer.errors import ProfileError
from recognizer.text import fold, printable, reason

AUDIO_NAME = re.compile(
    r"\.(wave?|flac|og[ag]|opus|mp3|aif[fc]?|au|caf|w64|m4[ab]|mp4|mov|aac|web[ma]|mk[av]|wma|amr|3g(p|pp|a|2))$",
    re.IGNORECASE,
)
_SYSTEM_FILES = re.compile(r"\.|__MACOSX$|Thumbs\.db$|desktop\.ini$|@eaDir$|\$RECYCLE\.BIN$|Icon\r$", re.IGNORECASE)
_NUMBERING = re.compile(r"(?<=.)(\s*\(\d+\)|[\s._-]+(take[\s._-]*)?\d+|(\s-)?\scopy(\s\d+)?)+$", re.IGNORECASE)
_SIGNATURES = re.compile(rb"RIFF....WAVE|fLaC|OggS|ID3|FORM....AIF|....ftyp|\x1aE\xdf\xa3|#!AMR|caff", re.DOTALL)
_MAX_NAMES_LOGGED = 5

log = logging.getLogger(__name__)


def is_recording(path: Path) -> bool:
    """Whether a file holds audio, judged by its extension or else by its first bytes."""
    if AUDIO_NAME.search(path.name):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_SIGNATURES.match(file.read(12)))
    except (OSError, ValueError):
        return False


def recordings_under(folder: Path) -> list[Path]:
    """The audio files at any depth under `folder`. Raises ProfileError if there are none.

    Other files are named in a warning, except label files and those that operating systems leave behind.
    """
    files = list(_files(folder, set()))
    found = dict.fromkeys(filter(is_recording, files))
    labels = {path.with_suffix(".txt") for path in found}
    if others := [str(path.relative_to(folder)) for path in files if path not in found and path not in labels]:
        more = f" and {len(others) - _MAX_NAMES_LOGGED} more" * (len(others) > _MAX_NAMES_LOGGED)
        log.warning("passed over, as not audio: %s%s", ", ".join(others[:_MAX_NAMES_LOGGED]), more)
    if not found:
        raise ProfileError(f"{printable(str(folder))} holds no recordings; give a folder of word.wav or word/*.wav")
    return list(found)


def named_recordings(folder: Path) -> list[tuple[Path, str]]:
    """Each audio file under `folder`, with its transcript.

    The transcript is the name of the subfolder of `folder` that holds the file. For a file that lies directly in
    `folder`, it is the file's own name without its numbering, so `yes (2).wav` is a take of "yes".
    """
    paths = recordings_under(folder)
    stems = {path: _NUMBERING.sub("", unicodedata.normalize("NFC", path.stem)) for path in paths}
    bare = {fold(stem) for stem in stems.values()}
    for path, stem in stems.items():  # yes2.wav is a take of yes only beside yes.wav or yes1.wav
        short = stem.rstrip("0123456789")
        if short and not bare.isdisjoint({fold(short), fold(short) + "1"}):
            stems[path] = short
    named = [(path, path.relative_to(folder).parts[0] if path.parent != folder else stems[path]) for path in paths]
    return [(path, unicodedata.normalize("NFC", text)) for path, text in named]


def _files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    try:
        children = sorted(path for path in folder.iterdir() if not _SYSTEM_FILES.match(path.name))
    except OSError as error:
        raise ProfileError(f"cannot read {printable(str(folder))}: {reason(error)}; check its permissions") from None
    for path in children:
        if not os.path.isdir(path):  # noqa: PTH112 - pathlib raises on impossible names
            yield path
        elif path.resolve() not in seen:
            yield from _files(path, seen)
