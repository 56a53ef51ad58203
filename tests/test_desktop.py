"""The file that `cwr init desktop` writes, enrolled and spoken by a synthetic voice."""

import subprocess
from types import SimpleNamespace

import pytest
from bench.synthetic_user import RATE, SyntheticUser
from peers import needs, until

from recognizer import Commands, Phrase, Recognizer
from recognizer.resources import CONFIG

pytestmark = pytest.mark.xdist_group("desktop")

WITH_SOUNDS = f"""
include: {CONFIG / "examples/desktop.yaml"}
commands: [{{say: pop, click: left}}, {{say: hiss, scroll: down}}]
"""
SESSION = (
    "spell charlie alpha tango",
    "space delta oscar golf",
    "two backspace",
    "alpha yankee",
    "stop listening",
    "backspace",
    "start listening",
    "period again",
    "three mouse left three mouse up",
    "two nudge down nudge right",
    "click",
    "shift oscar",
    "control sierra",
)


@pytest.fixture(scope="module")
def enrolled(tmp_path_factory):
    needs("flite")
    folder = tmp_path_factory.mktemp("desktop")
    (folder / "mine.yaml").write_text(WITH_SOUNDS)
    commands = Commands.load(folder / "mine.yaml")
    user = SyntheticUser(folder)
    profile = user.enroll(commands)
    for breath in SESSION:  # spoken anew in the tests, which so do not hang on the hardest words
        profile.enroll(breath, user.say(breath), RATE)
    return SimpleNamespace(commands=commands, profile=profile)


@pytest.fixture
def user(tmp_path):
    return SyntheticUser(tmp_path, seed=1)


@pytest.fixture
def hear(enrolled, user):
    def heard(*parts):
        events = Recognizer(enrolled.profile, enrolled.commands, rate=RATE).feed(user.say(*parts, 1.0))
        return [event for event in events if isinstance(event, Phrase)]

    return heard


def test_a_line_is_typed_corrected_clicked_into_and_saved_in_an_editor(
    enrolled, user, window, spawn, piped, tmp_path, monkeypatch
):
    needs("nano")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(name, window.env[name])
    assert spawn("init", "desktop", cwd=tmp_path).wait() == 0
    listener = piped("--profile", enrolled.profile.path, "--commands", tmp_path / "desktop.yaml")
    (note := tmp_path / "note.txt").touch()
    nano = ["nano", "--ignorercfiles", "--mouse", "--locking", note]
    with subprocess.Popen(["xterm", "-geometry", "+0+0", "-e", *nano], env=window.env) as editor:
        try:
            until((tmp_path / ".note.txt.swp").exists)
            for breath in SESSION:
                listener.say(user.say(breath, 1.0) * 32767)
            listener.finish()
            assert {event["outcome"] for event in listener.peer.seen if event["type"] == "action"} == {"done"}
            until(note.read_text)
            assert note.read_text() == "cOat day..\n"
        finally:
            editor.terminate()


@pytest.mark.parametrize("text", ["left", "five left", "enter", "bravo", "shift hotel", "digit nine"])
def test_a_key_does_not_wait_for_more_words(hear, text):
    (phrase,) = hear(text)
    assert phrase.text == text
    assert phrase.emitted - phrase.end < 0.5


def test_several_commands_go_in_one_breath(hear):
    said = ["shift delta", "alpha", "tango", "space", "double click"]
    assert [phrase.text for phrase in hear(" ".join(said))] == said


def test_pops_and_hisses_are_words_and_talk_is_not_taken_for_them(hear):
    said = hear("pop", 0.3, "pop", 0.5, "hiss", 1.0, "please pass the pepper and the salt")
    assert [phrase.text for phrase in said] == ["pop", "pop", "hiss"]
