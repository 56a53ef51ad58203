"""Modes, waking, confirming and pauses, on the starter's synthetic voice."""

import pytest

from recognizer import Commands, Phrase, Profile, Recognizer, State
from recognizer.resources import STARTER


@pytest.fixture
def hear(voice, tmp_path):
    def heard(text, *parts):
        (tmp_path / "c.yaml").write_text(text)
        recognizer = Recognizer(Profile(STARTER), Commands.load(tmp_path / "c.yaml"), rate=voice.rate)
        events = recognizer.feed(voice.say(*parts)) + recognizer.finish()
        return [e.rule if isinstance(e, Phrase) else (e.state, e.text) for e in events if isinstance(e, Phrase | State)]

    return heard


def test_a_command_counts_only_soon_after_the_wake_word(hear):
    text = "wake: {say: heating, seconds: 2}\ncommands: [{say: open blinds}]"
    parts = ["open blinds", 1.0, "heating", 0.3, "open blinds", 1.5, "open blinds", 2.5, "open blinds"]
    assert hear(text, *parts) == [("awake", "heating"), "open blinds", "open blinds"]


def test_the_same_words_may_mean_another_thing_in_another_mode(hear):
    text = """
        modes: [up, down]
        commands:
          - {say: stop, name: sleep, switch: down}
          - {say: open blinds}
          - {say: stop, name: rise, in: down, switch: up}
    """
    parts = ["stop", 0.2, "open blinds", 1.0, "stop", 0.2, "open blinds"]
    assert hear(text, *parts) == ["sleep", ("mode", "down"), "rise", ("mode", "up"), "open blinds"]


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ([1.0, "on", 1.0, "on"], ["open blinds"]),
        ([2.5, "on"], []),
        ([0.5, "stop", 0.3, "on"], [("cancelled", "open blinds"), "stop"]),
    ],
)
def test_a_harmful_command_is_a_phrase_only_once_confirmed(hear, then, expected):
    text = "confirm: {say: on, seconds: 2}\ncommands: [{say: open blinds, confirm: true}, {say: stop}]"
    assert hear(text, "on", 1.0, "open blinds", *then) == [("confirming", "open blinds"), *expected]


def test_each_command_may_have_its_own_pause(hear):
    text = "commands: [{say: 'lamp [seven on]', name: slow, pause: 5}, {say: 'fan [three]', name: quick}, {say: three}]"
    assert hear(text, "lamp", 4.0, "seven", 4.0, "on", 1.0, "fan", 1.5, "three") == ["slow", "quick", "three"]
