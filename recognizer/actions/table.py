"""`append` and `undo`: rows of a CSV file that spreadsheets open rightly."""

import codecs
import contextlib
import csv
import io
import os
import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, Resources
from recognizer.system import sync_folder, try_lock
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+([.,][0-9]+)?")
_MOST_UNDONE = 1000
_SAMPLE_BYTES = 1 << 20


class _Row(NamedTuple):
    path: Path
    offset: int
    data: bytes


@contextlib.contextmanager
def _history() -> Iterator[deque[_Row]]:
    yield deque(maxlen=_MOST_UNDONE)


class Append(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        entries = node.entries(("file", "row", "header", "separator"), "file", "row")
        self._node, self._path = entries["file"], entries["file"].file()
        self._cells = [self.template(cell) for cell in entries["row"].items()]
        self._header = [cell.text() for cell in entries["header"].items()] if "header" in entries else []
        self._separator = entries["separator"].text() if "separator" in entries else ","
        if self._separator not in (",", ";", "\t"):
            raise entries["separator"].error('this cannot separate cells; give ",", ";" or "\\t"')

    def prepare(self, resources: Resources) -> None:
        if not os.path.isdir(self._path.parent):  # noqa: PTH112 - pathlib raises on impossible names
            raise self._node.error(f"there is no folder {self._path.parent}; create it")

    def describe(self, values: Values) -> str:
        return f"{self._line([cell.fill(values) for cell in self._cells]).rstrip()} to {self._path.name}"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        line = self._line([cell.fill(values) for cell in self._cells])
        with _opened(self._path, os.O_CREAT, deadline) as file:
            encoding, size = _encoding(file.read(_SAMPLE_BYTES), line), file.seek(0, os.SEEK_END)
            if not size:  # without the mark, Excel reads a code page
                lead = "\ufeff" + (self._line(self._header) if self._header else "")
            else:
                file.seek(max(0, size - len("\n".encode(encoding))))
                lead = "" if file.read().decode(encoding, "replace") in ("\n", "\r", "\ufeff") or size == 3 else "\r\n"
            row = _Row(self._path, size + len(lead.encode(encoding)), line.encode(encoding))
            try:
                _write(file, size, (lead + line).encode(encoding))
            except OSError:
                file.truncate(size)
                raise
        if not size:
            sync_folder(self._path.parent)
        resources.get(_history).append(row)

    def _line(self, cells: Sequence[str]) -> str:
        safe = ("'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell for cell in cells)
        csv.writer(text := io.StringIO(), delimiter=self._separator).writerow(safe)
        return text.getvalue()


class Undo(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        if not node.flag():
            raise node.error("write `undo: true`, or leave it out")

    def describe(self, values: Values) -> str:
        return "the last row"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str:
        if not (history := resources.get(_history)):
            raise FailedError("this listener has written no row to take back")
        path, offset, data = history[-1]
        with _opened(path, 0, deadline) as file:
            file.seek(start := max(0, offset - 1))
            before, row, rest = file.read(offset - start), file.read(len(data)), file.read()
            if row != data or before not in b"\n\r\0\xbf\xfe\xff":  # a line's end, or that of a byte-order mark
                raise FailedError(f"{path.name} has been changed since; delete the row there")
            _write(file, offset, rest)
        history.pop()
        return f"{data.replace(bytes(1), b'').decode(errors='replace').rstrip()} from {path.name}"


@contextlib.contextmanager
def _opened(path: Path, flags: int, deadline: Deadline) -> Iterator[IO[bytes]]:
    try:
        with open(path, "r+b", buffering=0, opener=lambda name, usual: os.open(name, usual | flags, 0o666)) as file:
            if not file.seekable():
                raise FailedError("that is not a regular file; choose another")
            while not try_lock(file):
                deadline.check()
                time.sleep(0.02)
            yield file
    except OSError as error:
        raise FailedError(f"{reason(error)}; close the file elsewhere, and check the folder and its space") from None


def _write(file: IO[bytes], offset: int, data: bytes) -> None:
    """Make `data` the end of the file, on disk."""
    file.seek(offset)
    while data:
        data = data[file.write(data) :]
    file.truncate()
    os.fsync(file.fileno())


def _encoding(head: bytes, line: str) -> str:
    """A spreadsheet may have saved the file in another."""
    for mark, encoding in ((codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be")):
        if head.startswith(mark):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if not line.isascii():
            raise FailedError("the file is not in UTF-8, which this row needs; save it as CSV UTF-8") from None
    return "utf-8"
