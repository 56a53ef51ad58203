"""Which sounds are played."""

import pytest

from recognizer import Rejected, State
from recognizer.commands.feedback import Feedback
from recognizer.commands.runner import action_table_of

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
        return [name_of.get(id(feedback.sound_for(event, table.sounds))) for event in events]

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


def test_talk_rings_only_while_cwr_is_awake(played, said):
    woken = State(state="awake", text="computer", source="", until=15)
    events = refusal(5, text="next", asleep=True), woken, refusal(11, text="next"), said("next", end=15)
    assert played(FILE, *events) == [None, "awake", "refused", "heard"]


def test_its_own_sound_does_not_set_off_another(played):
    assert played(FILE, refusal(5, text="next"), refusal(6.2, 0.2, nearest="next")) == ["refused", None]
