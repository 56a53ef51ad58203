import configparser
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pexpect
import pytest
import soundfile

from recognizer.cli.main import main
from recognizer.profile import Profile
from recognizer.resources import CONFIG, TEMPLATES

SCRIPTS = Path(__file__).parents[2] / "scripts"


def script(name, *arguments, text=""):
    command = [sys.executable, SCRIPTS / name, *arguments]
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=300)


def test_a_tag_runs_a_program_with_no_shell_between(demo, capsys):
    main(["listen", "--grammar", str(demo.grammar), "--format", "jsonl", "--input", str(demo.path)])
    events = capsys.readouterr().out + json.dumps({"type": "phrase", "tags": ["on", "$(echo no); *"]})
    assert script("on_tag.py", "on", "echo", "heard", text=events).stdout == "heard lamp 7 on\nheard on $(echo no); *\n"


def test_make_run_without_a_terminal_says_why_and_runs_the_demo(demo):
    done = script("run.py")
    assert done.returncode == 0
    assert "no terminal" in done.stderr
    assert done.stdout.startswith(demo.phrases[0])


@pytest.mark.parametrize("enrolled", [False, True])
def test_make_run_with_a_terminal_and_a_microphone_enrolls_or_listens(virtual_microphone, starter, enrolled):
    if enrolled:
        shutil.copytree(starter, Profile().path)
    with pexpect.spawn(sys.executable, [str(SCRIPTS / "run.py")], env=virtual_microphone.env, timeout=120) as run:
        run.expect("listening to" if enrolled else "Say: ")
        run.sendintr()
        run.expect(pexpect.EOF)
    assert b"Traceback" not in run.before


def test_the_systemd_units_command_works(demo, short_folder, capsys):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(CONFIG / "cwr.service")
    (short_folder / "cwr").mkdir()
    (short_folder / "cwr" / "config.yaml").touch()
    program, *flags = unit["Service"]["ExecStart"].replace("%E", "%t").replace("%t", str(short_folder)).split()
    assert program.endswith("/cwr-listen")
    assert main(["listen", *flags, "--input", str(demo.path)]) == 0
    assert capsys.readouterr().out.split() == demo.words


def test_the_bundled_recordings_are_under_2_mb():
    assert sum(path.stat().st_size for path in TEMPLATES.rglob("*.flac")) < 2_000_000


def test_a_short_soak(corpora):
    done = script("bench/soak.py", "--hours", "0.5", "--corpora", corpora)
    assert done.returncode == 0, done.stdout + done.stderr
    assert float(done.stdout.splitlines()[-2].split()[1].rstrip("%")) < 12


def test_the_pick_list_checks_each_place_and_goes_on_after_a_restart(voice, tmp_path):
    (tmp_path / "list.csv").write_text("location,check,quantity\nA 1,73,3\nB 2,07,2\n", encoding="utf-8-sig")

    def run(*answers):
        parts = [part for answer in answers for part in (*answer.split(), 2)]
        soundfile.write(tmp_path / "said.wav", voice.say(*parts), voice.rate)
        paths = tmp_path / "list.csv", tmp_path / "done.csv", TEMPLATES / "starter", tmp_path / "said.wav"
        return script("pick_list.py", *paths).returncode, (tmp_path / "done.csv").read_text().splitlines()[1:]

    assert run("three", "seven three", "three", "seven") == (1, ["A 1,3,3"])
    assert run("seven", "seven", "three", "three") == (0, ["A 1,3,3", "B 2,2,3"])
    assert run("seven") == (0, ["A 1,3,3", "B 2,2,3"])


@pytest.fixture
def pick(voice, starter, tmp_path):
    """`pick(list, answers)` gives the results. The demo's "stop", "heating" and "fan" stand for the controls."""
    for old, new in {"stop": "skip", "heating": "back", "fan": "repeat"}.items():
        Profile(starter).rename(old, new)

    def run(text, answers):
        (tmp_path / "list.csv").write_text(text)
        parts = [part for answer in answers.split() for part in (answer, 2)]
        soundfile.write(tmp_path / "said.wav", voice.say(*parts), voice.rate)
        done = script("pick_list.py", tmp_path / "list.csv", tmp_path / "done.csv", starter, tmp_path / "said.wav")
        assert "Traceback" not in done.stderr
        return done.stderr if done.returncode else (tmp_path / "done.csv").read_text().splitlines()[1:]

    return run


def test_the_pick_list_takes_lists_as_people_save_them_and_can_skip_and_go_back(pick):
    monday = pick("Location;Check;Quantity\nA;7;3\n=B;7;\n", "fan stop heating seven three seven three three")
    assert monday == ["A,3,3", "'=B,,3"]
    assert pick("quantity,location,check\n3,C,7\n", "stop") == [*monday, "C,3,"]
    assert "no column 'check'" in pick("location,quantity\nA,3\n", "stop")
    assert "no whole number" in pick("location,check,quantity\nA,7,some\n", "stop")
