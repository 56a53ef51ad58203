import argparse
import shutil

import pytest

from recognizer import Grammar, Profile, Recognizer
from recognizer.cli import options
from recognizer.decoding.posterior import needed_confidence
from recognizer.loading import load
from recognizer.profile.preferences import PREFERENCES
from recognizer.profile.store import Store
from recognizer.resources import STARTER


def sensitivities(*flags):
    """Those at which a command with these flags judges each speaker."""
    options.add_recognition_flags(parser := argparse.ArgumentParser())
    engine = load(options.config_from(parser.parse_args(map(str, flags)))).engine
    by_need = {needed_confidence(step / 20): step / 20 for step in range(21)}
    return [by_need[speaker.needed] for speaker in engine._decoding.speakers]


def test_the_saved_sensitivity_counts_unless_a_flag_or_a_setting_gives_one(starter, tmp_path):
    index = (starter / "profile.json").read_bytes()
    Store(starter).save_preferences(sensitivity=0.8)
    (silent := tmp_path / "silent.yaml").write_text("profile: ./starter\nrecognition: {beam: 50}")
    (explicit := tmp_path / "explicit.yaml").write_text("profile: ./starter\nrecognition: {sensitivity: 0.5}")
    assert sensitivities("--profile", starter) == sensitivities("--config", silent) == [0.8]
    assert sensitivities("--profile", starter, "--sensitivity", 0.5) == sensitivities("--config", explicit) == [0.5]
    assert sensitivities() == [0.5]
    assert sensitivities("--voices", STARTER, starter) == [0.5, 0.8]
    assert sensitivities("--voices", STARTER, starter, "--sensitivity", 0.3) == [0.3, 0.3]
    assert (starter / "profile.json").read_bytes() == index


@pytest.mark.parametrize("in_a_household", [False, True])
def test_a_program_gets_the_saved_sensitivity_unless_it_gives_one(starter, tmp_path, demo, in_a_household):
    def heard(**settings):
        recognizer = Recognizer(profiles, Grammar.load(demo.grammar), **settings)
        return list(recognizer.recognize(demo.path))

    twin = shutil.copytree(starter, tmp_path / "twin")  # of two voices that tie, the first is taken to speak
    profiles = [Profile(starter), Profile(twin)] if in_a_household else Profile(starter)
    usual = heard()
    Store(twin).save_preferences(sensitivity=0)
    assert heard() == usual
    Store(twin).save_preferences(sensitivity=1)
    Store(starter).save_preferences(sensitivity=0)
    assert heard() == heard(sensitivity=0) != usual
    assert heard(sensitivity=0.5) == usual


@pytest.mark.parametrize("text", ["", "[]", '{"sensitivity": 7}', '{"sensitivity": "high"}', '{"sensitivity": NaN}'])
def test_a_damaged_file_leaves_the_default(starter, text):
    (starter / PREFERENCES).write_text(text)
    assert sensitivities("--profile", starter) == [0.5]


def test_deleting_the_profile_deletes_it(starter):
    Store(starter).save_preferences(sensitivity=0.8)
    Store(starter).delete()
    assert not (starter / PREFERENCES).exists()


def test_takes_can_be_restored_from_an_earlier_removal(starter):
    store, profile = Store(starter), Profile(starter)
    stops, lamps = store.takes_holding(["stop"]), store.takes_holding(["lamp"])
    profile.remove("stop")
    profile.remove("lamp")
    assert store.restore(stops[:1]) == tuple(stops[:1])
    assert store.removals() == [tuple(stops[1:]), tuple(lamps)]
