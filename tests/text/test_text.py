import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recognizer.errors import ConfigError
from recognizer.text import fold, printable, read_text


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file.txt"

    def saved_and_read(data, *declaration):
        path.write_bytes(data)
        return read_text(path, ConfigError, 1024, *declaration)

    return saved_and_read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_form_gives_the_same_text(read, encoding, line_end):
    text = "a.wav\tzwölf\nb.wav\tافتح 一\n"
    assert read(text.replace("\n", line_end).encode(encoding)) == text


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "fünf zwölf GRÖßE"),
        ("cp1252", "zéro arrête “stop” l’eau"),
        ("cp1252", "año más"),
        ("cp1250", "čtyři pět šest"),
        ("cp1250", "pięć sześć włącz"),
        ("cp1251", "один четыре пять Выключить"),
    ],
)
def test_a_code_page_that_fits_one_reading_is_read(read, page, text):
    assert read(text.encode(page)) == text


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1250", "čas"),
        ("cp1251", "да нет"),
        ("cp1253", "ναι όχι"),
        ("cp1254", "ışık aç"),
        ("cp1255", "כן לא"),
        ("cp1256", "افتح الباب"),
        ("cp1257", "ačiū"),
        ("cp874", "เปิดไฟ"),
        ("cp932", "はい いいえ"),
        ("cp936", "开灯 关灯"),
        ("cp949", "켜 꺼"),
        ("cp850", "fünf zwölf"),
        ("mac_roman", "zéro fünf"),
    ],
)
def test_a_code_page_is_never_misread(read, page, text):
    try:
        assert read(f"yes\n{text}".encode(page)) == f"yes\n{text}"
    except ConfigError as error:
        assert re.search(r"file\.txt:2: .*save the file as UTF-8", str(error))


def test_ambiguity_shows_both_readings_and_a_declaration_settles_it(read):
    data = "#cp1250 čas".encode("cp1250")
    with pytest.raises(ConfigError, match="'èas' could also be 'čas'"):
        read(data)
    assert read(data, re.compile(rb"#(\w+)")) == "#cp1250 čas"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"x" * 1025, "over the limit of 1 KB"),
        ("é\né".encode() + b"\xe9", ":2: .*damaged"),
        ("yes".encode("utf-16")[:-1], "damaged"),
        (b"a long first line\nand \x1b[31m", ":2: the control character"),
    ],
)
def test_what_is_not_text_is_named(read, data, message):
    with pytest.raises(ConfigError, match=message):
        read(data)


@pytest.mark.parametrize("name", ["absent", ".", "a\0b", "x" * 300, "two\nlines"])
def test_an_unreadable_path_is_one_line(tmp_path, name):
    with pytest.raises(ConfigError, match=r"\Acannot read .*\Z"):
        read_text(tmp_path / name, ConfigError, 1024)


@given(st.binary(max_size=40))
def test_any_bytes_are_text_or_a_message(read, data):
    try:
        assert "\r" not in read(data)
    except ConfigError as error:
        assert printable(str(error)) == str(error)


@pytest.mark.parametrize(
    "pair", [("Café", "CAFE\u0301"), ("straße", "STRASSE"), ("ｙｅｓ", "Yes"), ("نعم\u200f", "نعم")]
)
def test_spellings_of_one_word_fold_alike(pair):
    assert fold(pair[0]) == fold(pair[1])


def test_accents_keep_words_apart():
    assert fold("si") != fold("sí")


@given(st.text())
def test_fold_ignores_the_normal_form(word):
    assert fold(unicodedata.normalize("NFD", word)) == fold(unicodedata.normalize("NFC", word))


def test_printable_escapes_only_what_commands_a_terminal():
    assert printable("[red]é\x1b[2J\n\u202e\udcff") == r"[red]é\x1b[2J\n\u202e\udcff"
