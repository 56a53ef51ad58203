"""`speak`, through the real synthesizer and a private sound server whose loudspeaker is also its microphone."""

import json
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr
from bench.virtual_microphone import VirtualMicrophone

from recognizer import AudioError, Profile
from recognizer.audio.synthesizer import synthesize

RULES = """
commands:
  - {say: seven, speak: "two, three, two"}
  - {say: six, speak: "two, three, two, three, two, three, two, three, two, three, two, three, two, three, two"}
  - {say: two | three | four, name: other, text: "{text}"}
"""


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    """A user who has enrolled the synthesizer's own voice."""
    if not shutil.which("espeak-ng"):
        pytest.skip("needs a synthesizer (Debian: espeak-ng)")
    folder = tmp_path_factory.mktemp("robot")
    for word in ("two", "three", "four", "six", "seven"):
        for speed in ("160", "175", "190"):
            subprocess.run(["espeak-ng", "-v", "en", "-s", speed, "-w", folder / "take.wav", word], check=True)
            Profile(folder / "profile").enroll(word, folder / "take.wav")
    (folder / "c.yaml").write_text(RULES)

    def record(path, *parts):
        pieces = [
            soxr.resample(*synthesize(part, "en"), 16000) if isinstance(part, str) else np.zeros(round(16000 * part))
            for part in (0.5, *parts, 0.5)
        ]
        soundfile.write(path, np.concatenate(pieces) / 2, 16000)
        return path

    flags = "--profile", folder / "profile", "--commands", folder / "c.yaml", "--format", "jsonl"
    return SimpleNamespace(record=record, flags=flags, profile=folder / "profile")


def outline(lines):
    for event in map(json.loads, lines):
        if event["type"] == "phrase":
            yield event["text"]
        elif event["type"] == "action" and event["action"] == "speak":
            yield event["outcome"], event["detail"].endswith("(cut short by the next command)")


def test_it_does_not_obey_itself_and_gives_way_to_the_user(robot, virtual_microphone, spawn, tmp_path):
    listener = spawn("listen", *robot.flags, env=virtual_microphone.env, text=True)
    assert any("listening to" in line for line in listener.stderr)
    events = outline(listener.stdout)
    virtual_microphone.play(robot.record(tmp_path / "a.wav", "seven"))
    assert [next(events), next(events)] == ["seven", ("done", False)]
    virtual_microphone.play(robot.record(tmp_path / "b.wav", 0.5, "six", 2, "four"))
    assert [next(events), next(events), next(events)] == ["six", "four", ("done", True)]


@pytest.mark.parametrize(
    ("flags", "expected"), [((), ["seven", "four"]), (["--dry-run"], ["seven", "two", "three", "two", "four"])]
)
def test_a_recording_with_the_prompt_mixed_in(robot, virtual_microphone, spawn, tmp_path, flags, expected):
    path = robot.record(tmp_path / "a.wav", "seven", 0.8, "two, three, two", 1, "four")
    listener = spawn("listen", *robot.flags, *flags, "--input", path, env=virtual_microphone.env, text=True)
    assert [one for one in outline(listener.stdout) if isinstance(one, str)] == expected


def test_a_question_from_python_is_not_answered_by_its_own_prompt(robot, virtual_microphone, patience, tmp_path):
    program = """if True:
        import sys
        from recognizer import Grammar, Profile, Recognizer
        number = Grammar("public <n> = two | three | four;")
        with Recognizer(Profile(sys.argv[1])).listen() as session:
            print(session.ask(number, 1, prompt="two, three"), flush=True)
            print(session.ask(number, 60).text)
    """
    command = [sys.executable, "-c", program, robot.profile]
    with subprocess.Popen(command, env=virtual_microphone.env, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "None\n"
        virtual_microphone.play(robot.record(tmp_path / "a.wav", "four"))
        assert (process.stdout.read(), process.wait()) == ("four\n", 0)


def test_it_does_not_answer_itself_after_the_sound_server_has_been_away(
    robot, virtual_microphone, short_folder, patience
):
    program = """if True:
        import sys, time
        from recognizer import AudioError, Grammar, Profile, Recognizer
        number, answers = Grammar("public <n> = two | three | four;"), []
        with Recognizer(Profile(sys.argv[1])).listen() as session:
            print(flush=True)
            while len(answers) < 3:
                try:
                    answers.append(session.ask(number, 1, prompt="two, three, two, three"))
                except AudioError:
                    time.sleep(0.5)
        print(answers)
    """
    command = [sys.executable, "-c", program, robot.profile]
    with subprocess.Popen(command, env=virtual_microphone.env, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(0.8)
        virtual_microphone.__exit__(None, None, None)
        time.sleep(1)
        with VirtualMicrophone(short_folder):
            assert process.stdout.read() == "[None, None, None]\n"


def test_text_is_never_an_option_and_an_unknown_language_is_named(robot):
    assert len(synthesize("--version", "en")[0]) > 4000
    with pytest.raises(AudioError, match="a voice for 'qq'"):
        synthesize("one", "qq")


def test_without_a_synthesizer_the_row_is_still_written(load, obey, monkeypatch, caplog, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    commands = load("commands: [{say: one, append: {file: a.csv, row: [x]}, speak: a}, {say: two, speak: b}]")
    assert [action.outcome for action in obey(commands, "one")] == ["done", "failed"]
    assert caplog.text.count("speaking needs the program") == 1


def test_brackets_are_no_phonemes_and_a_language_may_be_written_as_a_locale(robot):
    assert len(synthesize("[[427]]", "en")[0]) >= len(synthesize("427", "en")[0])
    for locale, tag in (("pt_BR", "pt-br"), ("de_DE.UTF-8", "de")):
        np.testing.assert_array_equal(synthesize("2", locale)[0], synthesize("2", tag)[0])
