"""Users' text: reading it however it was saved, comparing words, and showing it safely."""

import codecs
import contextlib
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from recognizer.errors import CwrError
from recognizer.text.codepages import NO_HINTS, Hints, narrow_readings, plausible_readings

UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003134f"
"""For a character class: Thai, Lao, Burmese, Khmer, Japanese and Chinese, which put no spaces between words."""
_BYTE_ORDER_MARKS = {  # UTF-32 comes first, as one of its marks begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_BINARY = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(
    path: Path,
    error: type[CwrError],
    max_bytes: int,
    declaration: re.Pattern[bytes] | None = None,
    hints: Hints = NO_HINTS,
) -> str:
    """The text of a file, with \\n for line ends. Raises `error` rather than guess between two readings.

    `declaration` captures the name of an encoding at the start of the file, in formats that have one.
    """
    name = printable(str(path))
    data = b""
    try:
        with path.open("rb") as file:
            while len(data) <= max_bytes and (more := file.read(max(len(data), 4096))):
                data += more
    except (OSError, ValueError) as cause:
        raise error(f"cannot read {name}: {reason(cause)}; check the path and its permissions") from None
    if len(data) > max_bytes:
        raise error(f"{name} is over the limit of {max_bytes // 1024:,} KB; check that it is the right file")
    try:
        text = (b"\x1b" in data and _as_declared(data, declaration)) or data.decode(_unicode_form(data))
    except UnicodeDecodeError as cause:
        readings = _legacy_readings(data, declaration, hints) if cause.encoding == "utf-8" else []
        if len(readings) != 1:
            line = data.count(b"\n", 0, cause.start) + 1
            remedy = "" if hints is NO_HINTS else ", or give --encoding"
            raise error(f"{name}:{line}: {_why_undecodable(readings)}; save the file as UTF-8{remedy}") from None
        text = readings[0]
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").removesuffix("\x1a")
    if binary := _BINARY.search(text):
        line = text.count("\n", 0, binary.start()) + 1
        raise error(f"{name}:{line}: the control character {binary[0]!r} is not text; save the file as plain UTF-8")
    return text


def fold(word: str) -> str:
    """The key under which words match, whatever their letter case, normal form or invisible marks."""
    if word.isascii():
        return word.lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", word.translate(_INVISIBLE)).casefold())


def distinct(words: Iterable[str]) -> tuple[str, ...]:
    """The words without repeats, each as it is first spelt. Words that `fold` alike are repeats."""
    spellings: dict[str, str] = {}
    for word in words:
        spellings.setdefault(fold(word), word)
    return tuple(spellings.values())


def joined(words: Iterable[str]) -> str:
    """The words as one text, with spaces between them except in scripts that use none."""
    return re.sub(f"(?<=[{UNSPACED}]) (?=[{UNSPACED}])", "", " ".join(words))


def counted(number: int, noun: str) -> str:
    """A number and its noun, such as "1 take" or "3 takes"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The question "did you mean ...?" if `name` is nearly one of those `known`, or else an empty string."""
    nearest = difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.7)
    return f"did you mean {nearest[0]!r}?" if nearest else ""


def printable(text: str) -> str:
    """`text` on one line, with the characters that would command a terminal written as escapes."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def reason(cause: Exception) -> str:
    """The operating system's explanation of an error, in lower case, for use inside a message."""
    return printable(getattr(cause, "strerror", None) or str(cause)).lower()


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of its spaces, punctuation and line ends.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if (even + odd) * 20 > len(data):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _legacy_readings(data: bytes, declaration: re.Pattern[bytes] | None, hints: Hints) -> list[str]:
    if hints.encoding:
        with contextlib.suppress(ValueError):
            return [data.decode(hints.encoding)]
        return []
    if text := _as_declared(data, declaration):
        return [text]
    return narrow_readings(data, plausible_readings(data), hints)


def _as_declared(data: bytes, declaration: re.Pattern[bytes] | None) -> str | None:
    """The text in the encoding that the file declares, or None.

    Java's name JIS means ISO-2022-JP. Such encodings switch character sets by escapes, and so are also valid UTF-8.
    """
    if declaration and (declared := declaration.match(data)):
        name = declared[1].decode()
        with contextlib.suppress(LookupError, ValueError):
            return data.decode("iso2022_jp_ext" if name.upper() == "JIS" else name)
    return None


def _why_undecodable(readings: list[str]) -> str:
    for first, second in zip(*(reading.split() for reading in readings[:2]), strict=False):
        if first != second:
            return f"the encoding is ambiguous, as {first[:40]!r} could also be {second[:40]!r}"
    return "the text is damaged or in an unknown encoding"
