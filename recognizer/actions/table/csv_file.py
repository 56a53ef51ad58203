"""Works out how an existing CSV file is written, so that a new row can be written the same way.

A spreadsheet that saves a file again may change its encoding, separator, decimal mark and line ends, and its user may
have moved the columns. `csv.Sniffer` is not used, because it takes decimal commas for separators, and cannot use
what is known here: the titles and the number of cells.
"""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from recognizer.actions.step import FailedError
from recognizer.text import fold
from recognizer.text.codepages import CODE_PAGES, Hints, narrow_readings, plausible_pages

SEPARATORS = ("\t", ";", ",", "|")
"""Where two fit a file equally well the earlier wins, as it is the less likely to be a part of every row's text."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+([.,][0-9]+)?")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+|[0-9]{1,3}(?:[., '\xa0\u202f][0-9]{3})+)([.,])([0-9]+)")
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19]|\A(?:%PDF|<\?xml|<!DOCTYPE|<html|\{\\rtf)")
_SAMPLE_LETTERS = 64 * 1024
_MAX_LINES_ABOVE_HEADER = 20

Record = list[str]


class Row(NamedTuple):
    """What a command wants to add, as its commands file has it."""

    cells: Sequence[str]
    titles: Sequence[str]
    separator: str


class Addition(NamedTuple):
    """The bytes to append to a file."""

    lead: bytes
    """What must come first: the byte-order mark and header of a new file, or a line end that was missing."""
    row: bytes
    text: str
    """The row as it is written, without its line end."""


def format_row(cells: Iterable[str], separator: str) -> str:
    """One record without its line end. A cell that a spreadsheet would run as a formula gets an apostrophe."""
    safe = ("'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell for cell in cells)
    csv.writer(text := io.StringIO(), delimiter=separator).writerow(safe)
    return text.getvalue().removesuffix("\r\n")


def addition(data: bytes, row: Row) -> Addition:
    """What to append to a file that holds `data`. Raises FailedError if the row could not be read back rightly."""
    encodings = _encodings(data, row)
    text = data.decode(encodings[0], "replace").removeprefix("\ufeff")
    if _NOT_TEXT.search(text):
        raise FailedError("this is a workbook or some other file that is not CSV; save it as CSV, or name another")
    line_end = ["\r\n", *re.findall(r"\r\n?|\n", text[-_SAMPLE_LETTERS:])][-1]
    lead = line_end if text and text[-1] not in "\r\n" else ""
    if not data:
        lead = "\ufeff"  # without it, Excel reads the file in a code page
    try:
        separator = _separator(text, row)
        records = _sample(text, separator)
        _check_quotes(text, separator)
    except csv.Error:
        raise FailedError("the file has a quotation mark that is never closed; correct it") from None
    if row.titles and not records:
        lead += format_row(row.titles, separator) + line_end
    cells = _with_decimal_marks(_in_columns(row, records), _below_header(records, row), separator, row.separator)
    line = format_row(cells, separator)
    return Addition(_encode(lead, encodings), _encode(line + line_end, encodings), line)


def _encodings(data: bytes, row: Row) -> list[str]:
    """The encodings that the file may be in. There are several only for a file in a Windows code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return [encoding]
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return ["utf-8"]
    if data.startswith(codecs.BOM_UTF8):
        return ["utf-8"]
    return _code_pages(data, row)


def _code_pages(data: bytes, row: Row) -> list[str]:
    """Those in which the file shows text that is known to be ours, or else reads like the row's language."""
    sample = b"\n".join(itertools.islice((line for line in data.splitlines() if not line.isascii()), 200))
    known = [text for text in (*row.titles, *row.cells) if len(text) > 1 and not text.isascii()]
    pages = [page for page in CODE_PAGES if any(text in sample.decode(page, "replace") for text in known)]
    if not pages:
        pages = plausible_pages(sample)
        new = "\n" + " ".join(row.cells)
        pages = [page for page in pages if page in plausible_pages(sample + new.encode(page, "replace"))] or pages
    readings = {page: sample.decode(page, "replace") for page in pages}
    likeliest = narrow_readings(sample, list(dict.fromkeys(readings.values())), Hints(words=known))
    return [page for page in pages if readings[page] in likeliest] or ["ascii"]


def _encode(text: str, encodings: Sequence[str]) -> bytes:
    """The bytes for `text`, if all the possible encodings that can write it agree on them."""
    forms = set()
    for encoding in encodings:
        with contextlib.suppress(UnicodeEncodeError):
            forms.add(text.encode(encoding))
    if len(forms) != 1:
        raise FailedError("the file is in an old encoding that may not hold this row; save it as CSV UTF-8")
    return forms.pop()


def _sample(text: str, separator: str) -> list[Record]:
    """The records that are not blank, or in a long file the first and the last ones."""
    pieces = [text]
    if len(text) > 2 * _SAMPLE_LETTERS:
        pieces = [text[:_SAMPLE_LETTERS].rpartition("\n")[0], text[-_SAMPLE_LETTERS:].partition("\n")[2]]
    readers = (csv.reader(io.StringIO(piece, newline=""), delimiter=separator) for piece in pieces)
    records = [record for reader in readers for record in reader if "".join(record).strip()]
    return records[1:] if _declared_separator(text) else records


def _check_quotes(text: str, separator: str) -> None:
    """Raise csv.Error if the file ends inside a quoted cell, which would swallow the new row."""
    if text.count('"') % 2:
        *_, last = csv.reader(io.StringIO(f"{text}\nend", newline=""), delimiter=separator)
        if last != ["end"]:
            raise csv.Error


def _declared_separator(text: str) -> str | None:
    """Excel takes it from a first line such as `sep=;`."""
    found = re.match(r'(?i)"?sep=([^\w"\r\n])"?(?:[\r\n]|$)', text)
    return found[1] if found else None


def _separator(text: str, row: Row) -> str:
    """The separator that shows the most titles, and then the one that gives the most records the same length."""
    if declared := _declared_separator(text):
        return declared
    lines = [line.strip() for line in text[:_SAMPLE_LETTERS].splitlines()]
    if len(row.cells) == 1 and all(_NUMBER.fullmatch(line) for line in lines if re.search(r"[\t;,|]", line)):
        return ";" if row.separator == "," and "," in text else row.separator  # one column, with decimal commas

    def fit(separator: str) -> tuple[int, float, bool, bool]:
        records = _sample(text, separator)
        lengths = Counter(len(record) for record in records if len(record) > 1)
        if not lengths:
            return _find_header(records, row.titles)[0], 0, False, separator == row.separator
        ((length, count),) = lengths.most_common(1)
        titles = _find_header(records, row.titles)[0]
        return titles, count / len(records), length == len(row.cells), separator not in "".join(row.cells)

    return max(SEPARATORS, key=fit)


def _title_key(title: str) -> str:
    return fold(" ".join(title.split()).removeprefix("'"))


def _find_header(records: Sequence[Record], titles: Sequence[str]) -> tuple[int, Record]:
    """The record near the top that has the most of the titles, after the number that it has."""
    wanted = set(map(_title_key, titles)) - {""}
    top = records[:_MAX_LINES_ABOVE_HEADER]
    scored = [(len(wanted.intersection(map(_title_key, record))), record) for record in top]
    return max(scored, key=lambda pair: pair[0], default=(0, []))


def _in_columns(row: Row, records: Sequence[Record]) -> list[str]:
    """The row with each cell under its own title, and nothing in the columns that others have added."""
    if not (row.titles and records):
        return list(row.cells)
    header = _find_header(records, row.titles)[1]
    keys: list[str | None] = list(map(_title_key, header))
    columns: list[int | None] = []
    for title in map(_title_key, row.titles[: len(row.cells)]):
        columns.append(column := keys.index(title) if title in keys else None)
        if column is not None:
            keys[column] = None
    if None in columns and not _only_renamed(row, columns, header, records):
        missing = row.titles[columns.index(None)]
        raise FailedError(f"the file has no column {missing!r}; restore that title, or change `header` to match")
    if all(column in (None, place) for place, column in enumerate(columns)):
        return [*row.cells, *[""] * (len(header) - len(row.cells))]
    placed = dict(zip(columns, row.cells, strict=False))
    return [*(placed.get(column, "") for column in range(len(header))), *row.cells[len(columns) :]]


def _only_renamed(row: Row, columns: Sequence[int | None], header: Record, records: Sequence[Record]) -> bool:
    """Whether the columns seem to be where they were, although some titles are not found.

    Those that are found must be in place. Under the others the last row must have the kinds of cell that the new one
    has, and if there are several, only one order of them may fit.
    """
    data = _below_header(records, row)
    last = data[-1] if data else records[-1] if records[-1] is not header else []
    if max(len(header), len(last)) not in (len(row.titles), len(row.cells)):
        return False
    if any(column not in (None, place) for place, column in enumerate(columns)):
        return False
    lost = [place for place, column in enumerate(columns) if column is None]
    old, new = ([_kind(one[place]) for place in lost if one[place:] and one[place]] for one in (last, row.cells))
    if len(lost) == 1:
        return not (old and new) or old[0][0] == new[0][0]
    has_no_titles = len(lost) == len(columns) and data == records
    return old == new and (has_no_titles or len(set(new)) == len(lost))


def _kind(cell: str) -> tuple[bool, ...]:
    """Whether a cell has digits, has letters, and is like a time or a date."""
    return tuple(bool(re.search(pattern, cell)) for pattern in (r"\d", r"[^\W\d]", r"\d:\d", r"\d[-./]\d+[-./]\d"))


def _below_header(records: Sequence[Record], row: Row) -> Sequence[Record]:
    """The records after the titles. If those are unknown, the data is taken to begin with the first number."""
    found, header = _find_header(records, row.titles)
    if found:
        return records[records.index(header) + 1 :]
    return list(itertools.dropwhile(lambda record: not any(map(_is_number, record)), records))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()) or _DECIMAL.fullmatch(cell.strip()))


def _with_decimal_marks(cells: Sequence[str], records: Sequence[Record], separator: str, configured: str) -> list[str]:
    """Give each number the decimal mark of its column, or failing that of the file. In a column of text it is text."""
    of_file = _decimal_mark((cell for record in records for cell in record), separator)
    if not of_file and separator == ";" != configured:
        of_file = ","  # a spreadsheet changes to semicolons just where the comma is the decimal mark
    marked = []
    for column, cell in enumerate(cells):
        above = [record[column] for record in records if column < len(record) and record[column].strip()]
        if _NUMBER.fullmatch(cell) and (not above or 2 * sum(map(_is_number, above)) > len(above)):
            own = _decimal_mark(above, separator)
            if own == ".":
                cell = cell.replace(",", ".")
            elif (own or of_file) == ",":
                cell = cell.replace(".", ",")
        marked.append(cell)
    return marked


def _decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """That of the last decimal number. One with three digits after the mark may be thousands, and counts least."""
    numbers = [found for cell in cells if (found := _DECIMAL.fullmatch(cell.strip()))]
    certain = [found[1] for found in numbers if len(found[2]) != 3 or found[0].lstrip("+-").startswith("0")]
    usual = {";": ",", ",": "."}.get(separator)
    doubtful = [found[1] for found in numbers if usual in (None, found[1])]
    return next(reversed(certain or doubtful), None)
