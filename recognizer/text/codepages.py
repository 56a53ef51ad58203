"""Finding the Windows code page of a file that is not Unicode.

Statistical detectors guess wrongly on short word lists, so this works by elimination. A reading is the text that the
bytes spell in one code page, and it is kept only if it looks like the words of one language. If several are left, words
that are already known, or else the user's locale, may single one out.
"""

import locale
import os
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

_ALPHABETS = {  # the letters beyond ASCII of each language that a Latin code page serves
    "cp1252": ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòóùïüçí", "åäöæøé", "áðéíóúýþæö"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("âçğıi̇îöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_SCRIPTS = {
    "cp1251": {"CYRILLIC"},
    "cp1253": {"GREEK"},
    "cp1255": {"HEBREW"},
    "cp1256": {"ARABIC"},
    "cp874": {"THAI"},
    "cp932": {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH"},
    "cp936": {"CJK", "IDEOGRAPHIC", "FULLWIDTH"},
    "cp949": {"HANGUL"},
    "cp950": {"CJK", "IDEOGRAPHIC", "FULLWIDTH"},
}
_LANGUAGES = {  # English says nothing, since people everywhere set it
    "cp1252": "fr de es pt it ca nl sv da nb nn no fi is",
    "cp1250": "pl cs sk hu hr sl ro bs",
    "cp1254": "tr",
    "cp1257": "lt lv et",
    "cp1251": "ru uk be bg mk sr",
    "cp1253": "el",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp874": "th",
    "cp932": "ja",
    "cp936": "zh",
    "cp949": "ko",
    "cp950": "zh_TW zh_HK",
}
CODE_PAGES = (*_ALPHABETS, *_SCRIPTS)
_MAX_FILE_NAMES = 20_000
_PUNCTUATION = re.compile(r"[\xa0’–—…]|(?<!\w)[‘“„«¿¡€£©§]|[”“»°€](?!\w)")
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")


class Hints(NamedTuple):
    """What may settle the encoding of a file that is not Unicode."""

    encoding: str | None = None
    """The encoding that the user gave."""
    words: Collection[str] = ()
    """Words that are likely to be in the file, such as those of a grammar or a profile."""
    folder: Path | None = None
    """A folder whose file names are likely to be in the file."""


NO_HINTS = Hints()


def narrow_readings(data: bytes, readings: list[str], hints: Hints) -> list[str]:
    """The readings that best fit the hints and then the locale. All are returned if nothing tells them apart."""
    if len(readings) < 2:
        return readings
    known = _words(" ".join([*hints.words, *_file_names(hints.folder)]))
    counts = [len(_words(reading) & known) for reading in readings]
    best = [reading for reading, count in zip(readings, counts, strict=True) if count == max(counts)]
    own = {data.decode(page, "replace") for page in _pages_of_locale()}.intersection(best)
    return list(own) or best


def _words(text: str) -> set[str]:
    return {word for word in _WORD.findall(unicodedata.normalize("NFC", text).lower()) if not word.isascii()}


def _file_names(folder: Path | None) -> list[str]:
    """The names of the files and folders under `folder`, up to about `_MAX_FILE_NAMES`."""
    names: list[str] = []
    for _, folders, files in os.walk(folder) if folder else ():
        names += folders + files
        if len(names) > _MAX_FILE_NAMES:
            break
    return names


def _pages_of_locale() -> list[str]:
    if (own := locale.getencoding()) in _LANGUAGES:
        return [own]
    name = os.getenv("LC_ALL") or os.getenv("LC_CTYPE") or os.getenv("LANG") or ""
    tags = (name.partition(".")[0], name[:2])
    for tag in tags:
        if pages := [page for page, languages in _LANGUAGES.items() if tag in languages.split()]:
            return pages
    return []


def plausible_readings(data: bytes) -> list[str]:
    """The different texts that `data` spells in its `plausible_pages`."""
    return list(dict.fromkeys(data.decode(page) for page in plausible_pages(data)))


def plausible_pages(data: bytes) -> list[str]:
    """The code pages in which `data` looks like the words of one language."""
    as_utf8 = data.decode("utf-8", "replace")
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * as_utf8.count("\N{REPLACEMENT CHARACTER}"):
        return []  # mostly UTF-8, so it is damaged
    pages = []
    for page in CODE_PAGES:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        words = {word for word in _WORD.findall(_PUNCTUATION.sub(" ", text)) if not word.isascii()}
        if all(map(_has_usual_case, words)) and _is_one_language("".join(words), page):
            pages.append(page)
    return pages


def _has_usual_case(word: str) -> bool:
    return word[1:] == word[1:].lower() or word.replace("ß", "").isupper()


def _is_one_language(letters: str, page: str) -> bool:
    if page in _SCRIPTS:
        return {unicodedata.name(letter, "?").split()[0] for letter in set(letters)} <= _SCRIPTS[page]
    accented = {letter for letter in letters.lower() if not letter.isascii()}
    return any(accented <= set(alphabet) for alphabet in _ALPHABETS[page])
