import os
import subprocess
import xml.etree.ElementTree as ET

import pytest
from peers import needs

TABLE = """
commands:
  - {say: "a {x}", name: a, timeout: 1, append: {file: t.csv, row: ["{x}", kg]}}
  - {say: b, undo: true}
"""


def add(value):
    return "a", {"x": value}


def outcomes(events):
    return [event.outcome for event in events]


def test_libreoffice_reads_any_script_and_runs_no_formula(load, obey, tmp_path):
    needs("soffice")
    cells = ['灯, "سلام"', "=1+1", "@SUM(1)", "-2+3", "-2.5"]
    obey(load(TABLE), *map(add, cells))
    profile = f"-env:UserInstallation={(tmp_path / 'office').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--infilter=CSV:44,34,76", "--convert-to", "fods", "t.csv"],
        cwd=tmp_path,
        check=True,
    )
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


@pytest.mark.parametrize(("encoding", "outcome"), [("utf-8", "done"), ("utf-16", "done"), ("cp1252", "failed")])
def test_a_file_that_a_spreadsheet_saved_is_not_spoilt(load, obey, tmp_path, encoding, outcome):
    (tmp_path / "t.csv").write_text("café,g", encoding)
    assert outcomes(obey(load(TABLE), add(1), add("thé"))) == ["done", outcome]
    assert (tmp_path / "t.csv").read_text(encoding) == "café,g\n1,kg\n" + "thé,kg\n" * (outcome == "done")


def test_a_pipe_in_the_files_place_is_a_failure(load, obey, tmp_path):
    os.mkfifo(tmp_path / "t.csv")
    assert outcomes(obey(load(TABLE), add(1))) == ["failed"]
