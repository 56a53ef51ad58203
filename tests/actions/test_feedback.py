"""Which sounds are played."""

import pytest

from recognizer import Rejected, State
from recognizer.actions.feedback import Feedback
from recognizer.actions.runner import action_table_of

FILE = """
sounds: true
modes: [listening, asleep]
commands:
  - {say: next, wait: 0}
  - {say: sleep, switch: asleep}
  - {say: listen, in: asleep, switch: listening}
"""


def refusal(start, seconds=1, **fields):
    return Rejected(start=start, end=start + seconds, emitted=start + seconds, source="", **fields)


@pytest.fixture
def played(load):
    def names(text, *events):
        table, feedback = action_table_of(load(text)), Feedback()
        name_of = {id(sound): name for name, sound in table.sounds.items()}
        return [name_of.get(id(feedback.follow(event, table.policy, table.sounds))) for event in events]

    return names


@pytest.mark.parametrize(
    ("fields", "sound"),
    [
        ({"reason": "uncertain", "text": "next"}, "refused"),
        ({"nearest": "next"}, "refused"),
        ({}, None),
        ({"reason": "asleep", "text": "next"}, None),
    ],
)
def test_refused_speech_rings_and_noise_does_not(played, fields, sound):
    assert played(FILE, refusal(5, **fields), refusal(10, **fields)) == [sound, sound]


def test_talk_rings_nothing_in_a_mode_that_can_only_be_left(played, said):
    events = said("sleep"), refusal(5, text="next"), said("listen", end=10), refusal(15, text="next")
    assert played(FILE, *events) == ["heard", None, "heard", "refused"]


def test_talk_rings_only_after_the_wake_word_or_a_command(played, said):
    woken = State(state="awake", text="computer", source="", until=15)
    talk = [refusal(start, text="next") for start in (5, 11, 18, 25)]
    events = talk[0], woken, talk[1], said("next", end=15), *talk[2:]
    assert played(FILE + "wake: computer", *events) == [None, "awake", "refused", "heard", "refused", None]


def test_its_own_sound_does_not_set_off_another(played):
    assert played(FILE, refusal(5, text="next"), refusal(6.2, 0.2, nearest="next")) == ["refused", None]
