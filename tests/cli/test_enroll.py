import signal
import sys

import numpy as np
import pexpect
import pytest
import soundfile

from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.resources import TEMPLATES

STARTER = Store(TEMPLATES / "starter")


def save_take(path, number):
    """Write one of the starter's takes, and return its words."""
    take = STARTER.takes()[number]
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, *STARTER.audio(take))
    return " ".join(take.words)


def transcripts():
    return [" ".join(take.words) for take in Store(Profile().path).takes()]


@pytest.fixture
def enroll(spawn):
    def run(*arguments):
        process = spawn("enroll", *arguments, text=True)
        stdout, stderr = process.communicate()
        assert not stdout and "Traceback" not in stderr
        return process.returncode, stderr

    return run


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "takes.tsv").write_text("".join(f"{n}.wav\t{save_take(tmp_path / f'{n}.wav', n)}\n" for n in range(3)))
    return tmp_path / "takes.tsv"


def on_terminal(*arguments, env=None):
    command = ["-m", "recognizer", "enroll", *map(str, arguments)]
    return pexpect.spawn(sys.executable, command, env=env, encoding="utf-8", timeout=180)


def test_a_manifest_is_enrolled_once(enroll, manifest):
    assert enroll("--from", manifest)[0] == 0
    status, messages = enroll("--from", manifest)
    assert (status, len(transcripts())) == (0, 3)
    assert "already there: 3" in messages


def test_bad_files_are_named_and_the_others_are_kept(enroll, manifest, tmp_path):
    (tmp_path / "0.wav").unlink()
    soundfile.write(tmp_path / "1.wav", np.zeros(8000), 8000)
    status, messages = enroll("--from", manifest)
    assert (status, len(transcripts())) == (2, 1)
    assert "0.wav: no such file" in messages and "1.wav: the take is only digital silence" in messages


def test_a_folder_and_a_sound_to_ignore(enroll, tmp_path):
    save_take(tmp_path / "yes/a.flac", 0)
    assert enroll("--from", tmp_path)[0] == 0
    save_take(tmp_path / "cough.wav", -1)
    assert enroll("--ignore", "--from", tmp_path / "cough.wav")[0] == 0
    assert transcripts() == ["yes", ""]


def test_on_a_terminal_there_is_a_progress_bar_and_names_stay_text(manifest):
    manifest.write_text(manifest.read_text() + "[red]:x:.wav\tno\n")
    with on_terminal("--from", manifest) as terminal:
        shown = terminal.read()
    assert "Enrolling" in shown and "/[red]:x:.wav: no such file" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "say what to enroll"),
        (["yes", "--ignore"], "say what to enroll"),
        (["yes", "--takes", "0"], "--takes cannot be 0"),
        (["yes", "--limit", "0"], "--limit counts takes"),
        (["--from", "absent.tsv"], "cannot read absent.tsv"),
        (["--grammar", "absent.jsgf"], "cannot read absent.jsgf"),
        (["a\x1bb"], "cannot be a word"),
    ],
)
def test_a_mistake_is_one_line(enroll, arguments, message):
    status, messages = enroll(*arguments)
    assert (status, messages.count("\n")) == (2, 1)
    assert message in messages


def test_keys_redo_and_skip_at_a_terminal(virtual_microphone, tmp_path):
    save_take(tmp_path / "take.wav", 0)
    (tmp_path / "g.jsgf").write_text("public <s> = lamp on;")
    with on_terminal("--grammar", tmp_path / "g.jsgf", "--takes", 1, env=virtual_microphone.env) as terminal:
        for prompt, key in [("Say: lamp", ""), ("Say: on", "r"), ("Say: lamp", ""), ("Say: on", "s"), ("lamp on", "")]:
            terminal.expect_exact(prompt)
            terminal.send(key) if key else virtual_microphone.play(tmp_path / "take.wav")
        assert "[####" in terminal.read()
    assert (terminal.exitstatus, transcripts()) == (0, ["lamp", "lamp on"])


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
def test_a_signal_keeps_the_finished_takes(virtual_microphone, spawn, tmp_path, stop, status):
    save_take(tmp_path / "take.wav", 0)
    process = spawn("enroll", "yes", env=virtual_microphone.env, text=True)
    next(line for line in process.stderr if line.startswith("[1/3]"))
    virtual_microphone.play(tmp_path / "take.wav")
    next(line for line in process.stderr if line.startswith("[2/3]"))
    process.send_signal(stop)
    assert (process.wait(), transcripts()) == (status, ["yes"])


def test_a_limit_stops_early_and_the_next_run_goes_on(virtual_microphone, spawn, tmp_path):
    for number, (word, left) in enumerate([("yes", True), ("no", False)]):
        save_take(tmp_path / "take.wav", number)
        process = spawn("enroll", "yes", "no", "--takes", 1, "--limit", 1, env=virtual_microphone.env, text=True)
        assert word in next(line for line in process.stderr if line.startswith("[1/1]"))
        virtual_microphone.play(tmp_path / "take.wav")
        assert ("takes left for later: 1" in process.stderr.read(), process.wait()) == (left, 0)
    assert transcripts() == ["yes", "no"]
