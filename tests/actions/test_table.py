import fcntl
import os
import subprocess
import xml.etree.ElementTree as ET
from functools import partial

import pytest
from peers import needs

from recognizer import ConfigError

TABLE = """
commands:
  - {say: "a {x}", name: a, append: {file: t.csv, row: ["{x}", kg]}}
  - {say: b, undo: true}
"""


def add(value):
    return "a", {"x": value}


def outcomes(events):
    return [event.outcome for event in events]


def convert(folder, name, csv_options, target, out="."):
    """Have LibreOffice open a CSV file and save it again."""
    profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
    flags = ["--headless", f"--infilter=CSV:{csv_options}", "--convert-to", target, "--outdir", out]
    subprocess.run([needs("soffice"), profile, *flags, name], cwd=folder, check=True)


def test_libreoffice_reads_any_script_and_runs_no_formula(load, obey, tmp_path):
    cells = ['灯, "سلام"', "=1+1", "@SUM(1)", "-2+3", "-2.5"]
    obey(load(TABLE), *map(add, cells))
    convert(tmp_path, "t.csv", "44,34,76", "fods")
    rows = [row[0] for row in ET.parse(tmp_path / "t.fods").findall(".//{*}table-row")]
    assert [row.findtext("{*}p").lstrip("'") for row in rows] == cells
    assert not [name for row in rows for name in row.attrib if name.endswith("formula")]
    assert "-2.5" in rows[-1].attrib.values()


def test_a_header_comes_once_and_rows_are_undone_in_turn(load, obey, tmp_path):
    commands = load(TABLE.replace("row:", "header: [x, unit], separator: ;, row:"))
    assert outcomes(obey(commands, add(1), add(2), "b", "b", "b", add(3))) == ["done"] * 4 + ["failed", "done"]
    assert outcomes(obey(commands, "b", add(4))) == ["failed", "done"]
    assert (tmp_path / "t.csv").read_bytes() == b"\xef\xbb\xbfx;unit\r\n3;kg\r\n4;kg\r\n"


def test_undo_leaves_what_others_wrote(load, obey, tmp_path):
    path = tmp_path / "t.csv"

    def edit(old, new):
        return lambda: path.write_bytes(path.read_bytes().replace(old, new))

    events = obey(load(TABLE), add(1), add(2), edit(b"2,kg\r\n", b"2,kg\r\n9,lb\r\n"), "b", edit(b"1,", b"7,"), "b")
    assert outcomes(events) == ["done", "done", "done", "failed"]
    assert path.read_text("utf-8-sig") == "7,kg\n9,lb\n"


@pytest.mark.parametrize(
    ("encoding", "old", "new", "outcome"),
    [
        ("utf-8", "café", "灯", "done"),
        ("utf-16", "café", "灯", "done"),
        ("utf-32", "café", "灯", "done"),
        ("cp1252", "café", "thé", "done"),
        ("cp1252", "Größe", "Äpfel", "done"),
        ("cp1252", "°C", "°C", "done"),
        ("cp1251", "Яблоко", "Груша", "done"),
        ("cp932", "りんご", "みかん", "done"),
        ("cp1252", "café", "灯", "failed"),
    ],
)
def test_a_row_is_written_in_the_files_encoding_or_not_at_all(load, obey, tmp_path, encoding, old, new, outcome):
    (tmp_path / "t.csv").write_text(f"{old},g", encoding)
    events = obey(load(TABLE), add(1), add(new), add(2), "b")
    assert outcomes(events) == ["done", outcome, "done", "done"]
    assert (tmp_path / "t.csv").read_text(encoding) == f"{old},g\n1,kg\n" + f"{new},kg\n" * (outcome == "done")


@pytest.mark.parametrize(
    ("before", "added"),
    [
        ("value;unit\r\n2,5;kg\r\n", "3,5;kg\r\n"),
        ("value;unit\r\n2;kg\r\n", "3,5;kg\r\n"),
        ("value;unit\r\n2.5;kg\r\n", "3.5;kg\r\n"),
        ("value;unit\r\n1.234,5;kg\r\n2.000;kg\r\n", "3,5;kg\r\n"),
        ('"value","unit"\n"2,5","kg"\n', '"3,5",kg\n'),
        ('value,unit\n"1,234",kg\n', "3.5,kg\n"),
        ("value\tunit\r2,5\tkg\r", "3,5\tkg\r"),
        ("value|unit\n", "3.5|kg\n"),
        ("sep=;\nunit;value\n", "kg;3,5\n"),
        ("2,5;kg\n", "3,5;kg\n"),
        ("Unit , note, VALUE\nkg,a;b,2\n", "kg,,3.5\n"),
        ("value,unit,note\n", "3.5,kg,\n"),
        ("Harvest, week 2\n\nunit;value\nkg;2,5\n", "kg;3,5\n"),
        ("weight,unit\n2,kg\n", "3.5,kg\n"),
        ("value,b", "\r\n3.5,kg\r\n"),
        ("a,b", None),
        ("\ufeff", "value,unit\r\n3.5,kg\r\n"),
        ('value,unit\n2,5" pipes\n', "3.5,kg\n"),
        pytest.param("unit;value\n" + "kg;2\n" * 40_000 + "kg;2.5\n", "kg;3.5\n", id="long"),
        ("unit,weight\nkg,2\n", None),
        ("value\n2\n", None),
        ("name,city\nAnna,Oslo\n", None),
        ('value,unit\n2,"kg\n', None),
        ("PK\x03\x04\x14\0\0\0", None),
        ("<?xml version='1.0'?>\n", None),
    ],
)
def test_a_row_follows_the_file_or_leaves_it_alone(load, obey, tmp_path, before, added):
    (tmp_path / "t.csv").write_bytes(before.encode())
    (event,) = obey(load(TABLE.replace("row:", "header: [value, unit], row:")), add(3.5))
    assert (tmp_path / "t.csv").read_bytes().decode().removeprefix(before) == (added or "")
    assert event.outcome == ("done" if added else "failed")
    assert not added or event.detail == f"{added.splitlines()[-1]} to t.csv"


@pytest.mark.parametrize(("before", "added"), [("kg\n2,5\n", "3,5\n"), ("kg\n2.5\n", "3.5\n"), ("kg\n2\n", "3.5\n")])
def test_a_decimal_comma_in_a_single_column_is_no_separator(load, obey, tmp_path, before, added):
    (tmp_path / "t.csv").write_bytes(before.encode())
    obey(load(TABLE.replace(", kg]", "]")), add(3.5))
    assert (tmp_path / "t.csv").read_bytes().decode() == before + added


def test_a_file_that_libreoffice_saved_in_german_gets_rows_that_it_reads_as_numbers(load, obey, tmp_path):
    commands = load(TABLE.replace("row:", "header: [Größe, Einheit], row:"))
    (tmp_path / "old.csv").write_text("Einheit;Größe\nkg;2\n", "utf-8")
    german = "59,34,{},1,,1031"  # semicolons, quotes, the encoding, the first line, no column formats, the language
    convert(tmp_path, "old.csv", german.format(76), f"csv:Text - txt - csv (StarCalc):{german.format(1)}", "saved")
    (tmp_path / "saved/old.csv").rename(tmp_path / "t.csv")
    assert b"Gr\xf6\xdfe" in (tmp_path / "t.csv").read_bytes()
    assert outcomes(obey(commands, add(-3.5))) == ["done"]
    convert(tmp_path, "t.csv", german.format(1), "fods")
    unit, size = ET.parse(tmp_path / "t.fods").findall(".//{*}table-row")[-1]
    assert (unit.findtext("{*}p"), {"float", "-3.5"} <= set(size.attrib.values())) == ("kg", True)


def test_a_row_that_failed_on_a_lock_is_never_written_and_undo_spares_the_one_before(load, obey, tmp_path):
    (path := tmp_path / "t.csv").touch()
    with path.open() as other:
        lock, unlock = (partial(fcntl.flock, other, how) for how in (fcntl.LOCK_EX, fcntl.LOCK_UN))
        events = obey(
            load(TABLE.replace("name: a,", "name: a, timeout: 1,")), add(1), lock, add(2), unlock, "b", add(3)
        )
    assert outcomes(events) == ["done", "failed", "failed", "done"]
    assert path.read_text("utf-8-sig") == "1,kg\n3,kg\n"


def test_undo_after_a_skipped_row_spares_the_one_before_it_once(load, obey, tmp_path):
    commands = load(TABLE + "  - {say: c, run: ['false'], append: {file: t.csv, row: [c]}}")
    events = obey(commands, add(1), add(2), "c", "b", "b")
    assert outcomes(events) == ["done", "done", "failed", "skipped", "failed", "done"]
    assert (tmp_path / "t.csv").read_text("utf-8-sig") == "1,kg\n"


def test_a_pipe_in_the_files_place_is_a_failure(load, obey, tmp_path):
    os.mkfifo(tmp_path / "t.csv")
    assert outcomes(obey(load(TABLE), add(1))) == ["failed"]


def test_one_commands_header_serves_the_others_that_add_to_its_file(load, obey, tmp_path):
    (tmp_path / "t.csv").write_text("unit,value\n")
    obey(load(TABLE + "  - {say: c, append: {file: t.csv, header: [value, unit], row: [1, g]}}"), add(2), "c")
    assert (tmp_path / "t.csv").read_text() == "unit,value\nkg,2\ng,1\n"


@pytest.mark.parametrize(
    ("header", "row", "before", "added"),
    [
        ("[code, kg]", '["1.10", "2.5"]', "code;kg\nA.1;7,5\n", "1.10;2,5\n"),
        ("[bin, count]", "[A2, 3]", "Qty,Bin no\n5,A1\n", ""),
        ("[bin, count]", "[2, 3]", "Qty,Bin no\n5,1\n", ""),
        ("[bin, count]", "[2, 3]", "Qty,Bin no\n", ""),
        ("[bin, count]", "[A2, 3]", "Fach,Menge\nA1,5\n", "A2,3\n"),
        ("[bin, count]", "[2, 3]", "1,5\n", "2,3\n"),
    ],
)
def test_nothing_is_guessed_about_a_column(load, obey, tmp_path, header, row, before, added):
    (tmp_path / "t.csv").write_text(before)
    (event,) = obey(load(f"commands: [{{say: a, append: {{file: t.csv, header: {header}, row: {row}}}}}]"), "a")
    assert ((tmp_path / "t.csv").read_text(), event.outcome) == (before + added, "done" if added else "failed")


def test_curly_quotes_make_no_file(load):
    with pytest.raises(ConfigError, match="curly quotes"):
        load(TABLE.replace("t.csv", "“t.csv”"))
