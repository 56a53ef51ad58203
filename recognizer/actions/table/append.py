"""The action `append`, which adds rows to a CSV file, in a way that `undo` can take back."""

import contextlib
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from recognizer.actions.step import POLL_SECONDS, ActionStep, Deadline, FailedError, Resources, StepContext
from recognizer.actions.table.csv_file import Row, addition, format_row
from recognizer.actions.values import BUILT_IN, Values
from recognizer.system import sync_folder, try_lock
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".fods", ".numbers")
_BYTES_BEFORE = 4
"""How much of what precedes a row is remembered with it: enough for a line end in any encoding."""


class _Written(NamedTuple):
    """A row in a file. `offset` is that of its first byte."""

    path: Path
    offset: int
    before: bytes
    data: bytes
    text: str

    def take_back(self, resources: Resources, deadline: Deadline) -> str:
        """Remove the row, and leave whatever others have written."""
        with _locked(self.path, 0, deadline) as file:
            file.seek(self.offset - len(self.before))
            before = file.read(len(self.before))
            if file.read(len(self.data)) != self.data or _line_end(before) != _line_end(self.before):
                raise FailedError(f"{self.path.name} has been changed since; delete the row there")
            rest = file.read()
            deadline.check()
            _write_end(file, self.offset, rest)
        return f"{self.text} from {self.path.name}"


@contextlib.contextmanager
def _headers() -> Iterator[dict[Path, list[str]]]:
    """The titles that some command gives to each file. They serve the commands that give none."""
    yield {}


class Append(ActionStep):
    """Adds a row in the file's own format. It is on disk, whole, when this is done, and absent if this fails."""

    KEEPS_RECORDS = True
    undoable = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        entries = node.entries(("file", "row", "header", "separator"), "file", "row")
        self._file_node = entries["file"]
        self._path = self._file_node.file()
        if self._path.suffix.lower() in _WORKBOOKS:
            raise self._file_node.error("rows cannot be added to a workbook; name a .csv file, which spreadsheets open")
        if any(f"{{{name}}}" in self._file_node.text() for name in (*context.slots, *BUILT_IN)):
            raise self._file_node.error("a file's name cannot hold a slot; put the slot in a cell of `row`")
        self._cells = [self.template(cell) for cell in entries["row"].items()]
        if not self._cells:
            raise entries["row"].error('the row has no cells; list them, as in ["{date}", "{text}"]')
        self._titles = [cell.text() for cell in entries["header"].items()] if "header" in entries else []
        usual = "\t" if self._path.suffix.lower() == ".tsv" else ","
        self._separator = entries["separator"].text() if "separator" in entries else usual
        if self._separator not in (",", ";", "\t"):
            raise entries["separator"].error('this cannot separate cells; give ",", ";" or "\\t"')

    def prepare(self, resources: Resources) -> None:
        if not os.path.isdir(self._path.parent):  # noqa: PTH112 - pathlib raises on impossible names
            raise self._file_node.error(f"there is no folder {self._path.parent}; create it")
        if self._titles:
            resources.get(_headers)[self._path] = self._titles

    def describe(self, values: Values) -> str:
        return f"{format_row(self._filled(values), self._separator)} to {self._path.name}"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str:
        titles = self._titles or resources.get(_headers).get(self._path, [])
        if not self._titles and len(titles) != len(self._cells):  # it is another kind of row, such as a remark
            titles = []
        with _locked(self._path, os.O_CREAT, deadline) as file:
            data = file.read()
            lead, row, text = addition(data, Row(self._filled(values), titles, self._separator))
            deadline.check()
            try:
                _write_end(file, len(data), lead + row)
                if not data:
                    sync_folder(self._path.parent)
                if deadline.abandoned:  # the disk was so slow that the row has been reported as failed
                    raise TimeoutError
            except OSError:
                file.truncate(len(data))
                raise
        before = (data[-_BYTES_BEFORE:] + lead)[-_BYTES_BEFORE:]
        resources.memory.changes[-1].append(_Written(self._path, len(data) + len(lead), before, row, text))
        return f"{text} to {self._path.name}"

    def note_not_done(self, resources: Resources) -> None:
        resources.memory.changes[-1].append(None)

    def _filled(self, values: Values) -> list[str]:
        return [cell.fill(values) for cell in self._cells]


def _line_end(data: bytes) -> bytes:
    """The last byte that is not a part of UTF-16's or UTF-32's padding."""
    return data.rstrip(b"\0")[-1:]


@contextlib.contextmanager
def _locked(path: Path, flags: int, deadline: Deadline) -> Iterator[IO[bytes]]:
    """Open a file for reading and writing, once no other program holds a lock on it. An OSError becomes a failure."""
    try:
        while True:  # it is opened anew each time, since whoever has the lock may replace the file
            with open(path, "r+b", buffering=0, opener=lambda name, usual: os.open(name, usual | flags, 0o666)) as file:
                if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                    raise FailedError("that is not a regular file; choose another")
                if try_lock(file):
                    yield file
                    return
            if deadline.remaining <= POLL_SECONDS:
                raise FailedError("another program has locked the file; close it there, and say this again")
            time.sleep(POLL_SECONDS)
    except OSError as error:
        raise FailedError(f"{reason(error)}; close the file elsewhere, and check the folder and its space") from None


def _write_end(file: IO[bytes], offset: int, data: bytes) -> None:
    """Make `data` the end of the file from `offset` on, and wait until that is on disk."""
    file.seek(offset)
    while data:
        data = data[file.write(data) :]
    file.truncate()
    os.fsync(file.fileno())
