import subprocess
import sys

import pytest

import recognizer
from recognizer import AudioError, ConfigError, Grammar, GrammarError, Phrase, Profile, ProfileError, Recognizer


def test_the_main_job(starter, demo):
    listener = Recognizer(Profile(starter), Grammar.load(demo.grammar))
    phrases = [event for event in listener.recognize(demo.path) if isinstance(event, Phrase)]
    assert [phrase.text for phrase in phrases] == demo.phrases
    assert phrases[0].source == str(demo.path)


def test_a_guess_comes_before_its_word_and_finishing_begins_a_new_stream(starter, demo):
    listener, guesses, events = Recognizer(Profile(starter), rate=demo.rate), [], []
    for start in range(0, len(demo.samples), 320):
        events += listener.feed(demo.samples[start : start + 320])
        guesses.append((len(events), listener.guess()))
    assert (0, demo.words[0]) in guesses
    assert events + listener.finish() == listener.feed(demo.samples) + listener.finish()
    assert (listener.finish(), listener.guess()) == ([], "")


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"rate": 100}, AudioError),
        ({"sensitivity": 2}, ConfigError),
        ({"matcher": "magic"}, ConfigError),
        ({"spot": ["stop"], "matcher": "ele"}, ConfigError),
        ({"grammar": Grammar("#JSGF V1.0; grammar g; public <p> = zebra;")}, GrammarError),
    ],
)
def test_mistakes_have_their_own_errors(starter, settings, error):
    with pytest.raises(error):
        Recognizer(Profile(starter), **settings)


def test_a_missing_profile_is_not_replaced_by_the_starter():
    with pytest.raises(ProfileError, match="cwr-enroll"):
        Recognizer(Profile())


def test_every_public_name_exists_and_importing_loads_no_numpy():
    assert all(isinstance(getattr(recognizer, name), type) for name in recognizer.__all__)
    subprocess.run([sys.executable, "-c", "import recognizer, sys; assert 'numpy' not in sys.modules"], check=True)
