import subprocess
import sys
from pathlib import Path

import pytest

from recognizer.cli import devices
from recognizer.cli.main import main
from recognizer.errors import AudioError


@pytest.mark.parametrize("command", ["cwr", "cwr-listen", "cwr-enroll"])
def test_help_imports_nothing_heavy(command):
    script = Path(sys.executable).with_name(command)
    done = subprocess.run([sys.executable, "-X", "importtime", script, "--help"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith(f"usage: {command} ")
    assert not imported & {"numba", "rich", "asyncio", "sounddevice", "scipy"}


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (AudioError("bad \x1b[2J"), 2, "cwr: bad \\x1b[2J\n"),
        (ValueError("two\nlines"), 1, "cwr: ValueError: two lines (PYTHONDEVMODE=1 shows where)\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_an_exception_becomes_one_line_and_an_exit_code(monkeypatch, capsys, error, status, line):
    def run(_):
        raise error

    monkeypatch.setattr(devices, "run", run)
    assert main(["devices"]) == status
    assert capsys.readouterr() == ("", line)


@pytest.mark.parametrize("argv", [["fly"], ["listen", "--prof", "x"], ["listen", "--device", "1", "--input", "a"]])
def test_a_mistake_in_the_flags_is_one_line(capsys, argv):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (["listen", "--tcp", "0.0.0.0:0"], "--token-file"),
        (["listen", "--rate", "8000"], "--input"),
        (["listen", "--sensitivity", "2"], "from 0 to 1"),
        (["listen", "--profile", "nobody", "--input", "a.wav"], "no profile"),
        (["serve", "--vosk", "http"], "not an address"),
        (["ctl", "status"], "which listener"),
        (["ctl", "status", "--unix", "nobody.sock"], "cannot reach"),
        (["ctl", "pause", "now"], "too many"),
        (["ctl", "correct"], "needs the words"),
    ],
)
def test_a_mistake_is_named(capsys, argv, cause):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), cause in err) == ("", 1, True)
