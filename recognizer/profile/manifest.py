"""Manifests, which list recordings and their transcripts: a table as a spreadsheet saves it, or a folder."""

# ruff: noqa: PTH110, PTH112, PTH113 - os.path answers False for impossible names, where pathlib raises

import csv
import io
import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from recognizer.errors import ProfileError
from recognizer.profile.folders import AUDIO_NAME, is_recording, named_recordings, recordings_under
from recognizer.profile.takes import split_words
from recognizer.text import printable, read_text
from recognizer.text.codepages import NO_HINTS, Hints

MAX_BYTES = 16 * 1024 * 1024
MAX_LINE_LENGTH = 8192

_MAX_HEADING_ROWS = 10
_WORDS_TITLE = re.compile(r"words?|text|transcript(ion)?|label|phrase|sentence", re.IGNORECASE)
_LAYOUT = "write each line as a path, a tab, and the words said"


class Entry(NamedTuple):
    """One line of a manifest: an audio file, and the words that are said in it."""

    path: Path
    words: tuple[str, ...]


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Listing(NamedTuple):
    path: Path
    transcript: str
    where: str


def read_manifest(path: Path, hints: Hints = NO_HINTS) -> list[Entry]:
    """The entries of a manifest file or of a folder. The recordings themselves are not opened."""
    if os.path.isdir(path):
        return [Entry(file, _words(text, printable(str(file)))) for file, text in named_recordings(path)]
    return [Entry(file, _words(transcript, where)) for file, transcript, where in _read_table(path, hints)]


def recordings_in(path: Path, hints: Hints = NO_HINTS) -> list[Path]:
    """The audio files that `path` stands for: itself, those in a folder, or those that a manifest lists."""
    if os.path.isdir(path):
        return recordings_under(path)
    return [path] if is_recording(path) else [row.path for row in _read_table(path, hints)]


def _read_table(path: Path, hints: Hints) -> Iterator[_Listing]:
    name = printable(str(path))
    if is_recording(path):
        raise ProfileError(f"{name} is a recording, not a list of them; say what it holds: WORD --from FILE")
    text = read_text(path, ProfileError, MAX_BYTES, hints=hints._replace(folder=path.parent))
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise ProfileError(f"{name}:{number}: the line is over {MAX_LINE_LENGTH} characters; {_LAYOUT}")
    rows = list(_rows(text, _delimiter(text, path.parent)))
    if not (start := _first_recording(rows, path.parent)):
        raise ProfileError(f"{name} names no recording in its first lines; {_LAYOUT}")
    first, paths = start
    transcripts = _titled_column(rows[first - 1]) if first else None
    for row in rows[first:]:
        if first and row.cells == rows[first - 1].cells:  # the header again, where files were joined
            continue
        where, cells = f"{name}:{row.line}", dict(enumerate(row.cells))
        file = cells.pop(paths, "")
        said = [cell for column, cell in cells.items() if cell and transcripts in (None, column)]
        if len(said) > 1:
            raise ProfileError(f"{where}: more than two columns; keep two, or add a header that titles one 'words'")
        if not file:
            raise ProfileError(f"{where}: the path is missing; {_LAYOUT}")
        yield _Listing(_resolve(file, path.parent), "".join(said), where)


def _delimiter(text: str, folder: Path) -> str:
    """The first of tab, semicolon and comma that sets a recording apart from something else."""
    for delimiter in "\t;,":
        rows = itertools.islice(_rows(text, delimiter), _MAX_HEADING_ROWS + 1)
        if _first_recording([row for row in rows if row.cells[1:]], folder):
            return delimiter
    return "\t"


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """The rows that are neither blank nor comments. A row never spans lines, so a stray quote swallows none."""
    for number, line in enumerate(io.StringIO(text), 1):
        if line.strip() and not line.startswith("# "):
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
            if any(cells):
                yield _Row(number, cells)


def _first_recording(rows: list[_Row], folder: Path) -> tuple[int, int] | None:
    """The row and column of the first cell that names a recording. Rows above it are a title or a header."""
    for index, row in enumerate(rows[: _MAX_HEADING_ROWS + 1]):
        for column, cell in enumerate(row.cells):
            if AUDIO_NAME.search(cell) or os.path.isfile(folder / cell):
                return index, column
    return None


def _titled_column(header: _Row) -> int | None:
    columns = [column for column, title in enumerate(header.cells) if _WORDS_TITLE.fullmatch(title)]
    return columns[0] if len(columns) == 1 else None


def _resolve(cell: str, folder: Path) -> Path:
    """The path as written if it exists, or else as Windows or macOS would have understood it."""
    slashed = cell.replace("\\", "/")
    spellings = (cell, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed))
    paths = (Path.home() / text[2:] if text.startswith("~/") else folder / text for text in spellings)
    return next((path for path in paths if os.path.exists(path)), folder / slashed)


def _words(text: str, where: str) -> tuple[str, ...]:
    if not text:
        raise ProfileError(f"{where}: the words are missing; {_LAYOUT}")
    try:
        return split_words(text)
    except ProfileError as error:
        raise ProfileError(f"{where}: {error}") from None
