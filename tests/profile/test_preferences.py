import argparse

import pytest

from recognizer import Profile
from recognizer.cli import options
from recognizer.profile.preferences import PREFERENCES
from recognizer.profile.store import Store


def sensitivity(*flags):
    options.add_recognition_flags(parser := argparse.ArgumentParser())
    return options.config_from(parser.parse_args(map(str, flags))).recognition.sensitivity


def test_the_saved_sensitivity_counts_unless_a_flag_or_a_setting_gives_one(starter, tmp_path):
    index = (starter / "profile.json").read_bytes()
    Store(starter).save_sensitivity(0.8)
    (silent := tmp_path / "silent.yaml").write_text("profile: ./starter\nrecognition: {beam: 50}")
    (explicit := tmp_path / "explicit.yaml").write_text("profile: ./starter\nrecognition: {sensitivity: 0.5}")
    assert sensitivity("--profile", starter) == sensitivity("--config", silent) == 0.8
    assert sensitivity("--profile", starter, "--sensitivity", 0.5) == sensitivity("--config", explicit) == 0.5
    assert sensitivity() == sensitivity("--voices", starter) == 0.5
    assert (starter / "profile.json").read_bytes() == index


@pytest.mark.parametrize("text", ["", "[]", '{"sensitivity": 7}', '{"sensitivity": "high"}', '{"sensitivity": NaN}'])
def test_a_damaged_file_leaves_the_default(starter, text):
    (starter / PREFERENCES).write_text(text)
    assert sensitivity("--profile", starter) == 0.5


def test_deleting_the_profile_deletes_it(starter):
    Store(starter).save_sensitivity(0.8)
    Store(starter).delete()
    assert not (starter / PREFERENCES).exists()


def test_takes_can_be_restored_from_an_earlier_removal(starter):
    store, profile = Store(starter), Profile(starter)
    stops, lamps = store.takes_holding(["stop"]), store.takes_holding(["lamp"])
    profile.remove("stop")
    profile.remove("lamp")
    assert store.restore(stops[:1]) == tuple(stops[:1])
    assert store.removals() == [tuple(stops[1:]), tuple(lamps)]
