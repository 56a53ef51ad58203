"""Modes, waking, confirming and pauses, on the starter's synthetic voice."""

import pytest

from recognizer import Commands, Phrase, Profile, Recognizer, Rejected, State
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


WAKING = """
wake: {say: computer, seconds: 20}
confirm: sure
commands: [{say: lamp on}, {say: stop}, {say: erase, confirm: true}]
"""


@pytest.fixture
def obeyed(scripted):
    return lambda script: [event.text for event in scripted(WAKING, script) if isinstance(event, Phrase)]


@pytest.fixture
def doubtful(obeyed):
    """A logit at which "stop" is just too doubtful, long after the wake word."""
    return next(logit / 2 for logit in range(12, -12, -1) if not obeyed(f"computer 5 stop:{logit / 2}"))


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("computer 0.4 stop:{}", ["stop"]),
        ("computer 2.9 stop:{}", ["stop"]),
        ("computer 3.1 stop:{}", []),
        ("computer 0.4 stop:{0} 1 stop:{0}", ["stop"]),
        ("computer 0.4 lamp on 1 stop:{}", ["lamp on"]),
        ("computer 0.4 um 1.5 stop:{}", []),
        ("computer 0.4 stop:-9 1.5 stop:{}", []),
        ("computer 9 computer 0.4 stop:{}", ["stop"]),
        ("um computer 0.4 stop:{}", []),
        ("computer um 0.4 stop:{}", []),
        ("computer stop", ["stop"]),
        ("computer stop:-1", []),
    ],
)
def test_only_the_first_utterance_soon_after_the_wake_word_is_believed_sooner(obeyed, doubtful, script, expected):
    assert obeyed(script.format(doubtful)) == expected


def test_a_phrase_that_begins_soon_after_the_wake_word_is_believed_sooner_to_its_end(obeyed):
    logits = [logit / 2 for logit in range(-12, 12)]
    soon, at_the_limit, late = ([obeyed(f"computer {gap} lamp:{x} on:{x}") for x in logits] for gap in (0.5, 2.9, 5))
    assert soon == at_the_limit
    assert soon.count(["lamp on"]) > late.count(["lamp on"])


def test_being_addressed_does_not_confirm_a_command_sooner(scripted):
    def confirmed(logit, addressed):
        return any(
            isinstance(event, Phrase) for event in scripted(WAKING, f"computer 1 erase 1 sure:{logit}", addressed)
        )

    assert {(confirmed(logit, False), confirmed(logit, True)) for logit in range(-4, 7)} == {
        (False, False),
        (True, True),
    }


@pytest.mark.parametrize(
    ("rules", "script"),
    [
        (WAKING, "lamp 4 computer 1 lamp 25 lamp"),
        (
            "modes: [a, b]\ncommands: [{say: lamp on}, {say: sleep, switch: b}, {say: rise, in: b, switch: a}]",
            "sleep 1 lamp 4 rise 1 lamp 4 sleep 1 lamp",
        ),
    ],
)
def test_a_refusal_says_whether_cwr_was_asleep(scripted, rules, script):
    assert [event.asleep for event in scripted(rules, script) if isinstance(event, Rejected)] == [True, None, True]
