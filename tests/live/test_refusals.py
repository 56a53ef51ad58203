"""Saying why, when cwr keeps refusing."""

import numpy as np
import pytest
import soundfile

from recognizer import Phrase, Profile, Rejected
from recognizer.cli.main import main
from recognizer.dialogue.dialogue import DialogueState
from recognizer.live.refusals import RefusalAdviser
from recognizer.live.runtime import Heard
from recognizer.profile.store import Store


@pytest.fixture
def advice(engine, voice):
    """`advice(*seconds, **fields)` is what is said after a refusal at each time. A negative one is a phrase."""

    def give(*times, change=lambda samples: samples, **fields):
        adviser, samples = RefusalAdviser(), change(voice.say("stop")).astype("f4")
        spans = [{"start": abs(time), "end": abs(time) + 1, "emitted": 0, "source": ""} for time in times]
        events = [
            Rejected(**span, **fields) if time > 0 else Phrase(text="stop", rule="", tags=(), confidence=1, **span)
            for time, span in zip(times, spans, strict=True)
        ]
        return [adviser.note(Heard(event, engine, DialogueState(), samples, voice.rate)) or "" for event in events]

    return give


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"change": lambda x: (30 * x).clip(-1, 1)}, "clips"),
        ({"change": lambda x: x / 500}, "very faint"),
        ({"change": lambda x: x + np.random.default_rng(0).normal(0, x.std(), len(x))}, "background"),
        ({"nearest": "stop"}, "'stop' no longer sounds like its takes"),
        ({"reason": "incomplete", "text": "stop"}, "only parts"),
        ({"reason": "uncertain", "confidence": 0.98}, "lower `confidence`"),
        ({}, "like none of the enrolled words"),
    ],
)
def test_the_third_refusal_in_a_row_names_the_cause(advice, how, cause):
    first, second, third = advice(1, 3, 5, **how)
    assert (first, second) == ("", "")
    assert cause in third


def test_it_does_not_nag(advice):
    assert not any(advice(1, 3, -5, 7, 9))
    assert not any(advice(1, 100, 200))
    assert not any(advice(1, 3, 5, asleep=True))
    assert list(map(bool, advice(1, 3, 5, 7, 101, 103, 105, 701, 703, 705))) == [0, 0, 1, 0, 0, 0, 0, 0, 0, 1]


def test_the_listener_names_two_words_that_are_alike(starter, voice, tmp_path, capsys):
    store = Store(starter)
    for take in store.takes_holding(["stop"]):
        Profile(starter).enroll(" ".join(take.words).replace("stop", "halt"), *store.audio(take))
    (grammar := tmp_path / "g.jsgf").write_text("public <a> = stop | halt;")
    soundfile.write(said := tmp_path / "a.wav", voice.say("stop", 2, "stop", 2, "stop"), voice.rate)
    assert main(["listen", "--profile", str(starter), "--grammar", str(grammar), "--input", str(said)]) == 0
    assert "refused 3 times in a row: 'halt' and 'stop' sound alike" in capsys.readouterr().err
