"""Spotting through the library, on the starter's synthetic voice and on real speech."""

import numpy as np
import pytest

from recognizer import ConfigError, Profile, Recognizer, Word
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.resources import STARTER


def words(events):
    return [event.word for event in events if isinstance(event, Word)]


def test_only_the_keywords_come_and_at_their_times(voice):
    full = [event for event in voice.hear(voice.samples) if getattr(event, "word", "") in ("seven", "blinds", "stop")]
    spotted = voice.hear(voice.samples, spot=["SEVEN", "blinds", "stop"])
    assert [event.word for event in spotted] == ["seven", "blinds", "stop"]
    assert [event.end for event in spotted] == pytest.approx([event.end for event in full], abs=0.1)
    assert all(event.emitted - event.end < 0.5 for event in spotted)


def test_each_utterance_is_one_event(voice):
    assert words(voice.hear(voice.say("seven", "seven", "on", "seven", 1.0, "seven"), spot=["seven"])) == ["seven"] * 4


def test_a_keyword_that_ends_the_stream_is_found(voice):
    assert words(voice.hear(voice.say("open blinds")[: -voice.rate // 2], spot=["blinds"])) == ["blinds"]


@pytest.mark.parametrize("block", [97, 320, 5000])
def test_block_size_changes_nothing(voice, block):
    recognizer = Recognizer(Profile(STARTER), rate=voice.rate, spot=["two", "one", "off"])
    blocks = np.split(voice.samples, range(block, len(voice.samples), block))
    events = [event for samples in blocks for event in recognizer.feed(samples)] + recognizer.finish()
    assert events == voice.hear(voice.samples, spot=["two", "one", "off"])
    assert words(events) == ["two", "one", "off"]


def test_a_wake_word_enrolled_alone(voice, tmp_path):
    store = Store(STARTER)
    for take in store.takes():
        if take.words == ("heating",):
            Profile(tmp_path).enroll("heating", *store.audio(take))
    assert words(voice.hear(voice.samples, profile=tmp_path, spot=["heating"])) == ["heating"]


def test_an_unknown_word_names_the_remedy():
    with pytest.raises(ConfigError, match=r"not enrolled: 'hey you'; run: cwr-enroll .*'hey you'$"):
        Recognizer(Profile(STARTER), spot=["stop", "hey you"])


def test_sensitivity_trades_misses_for_false_alarms_in_real_speech(corpora, tmp_path):
    speaker = corpora / "digits-en" / "jackson"
    for entry in read_manifest(speaker / "enroll.tsv"):
        Profile(tmp_path).enroll(*entry.words, entry.path)
    test = read_manifest(speaker / "test.tsv")

    def heard(sensitivity):
        recognizer = Recognizer(Profile(tmp_path), spot=["seven"], sensitivity=sensitivity)
        return np.array([len(words(recognizer.recognize(entry.path))) for entry in test])

    said = np.array([entry.words.count("seven") for entry in test])
    assert np.abs(heard(0.5) - said).sum() <= said.sum() / 8
    assert heard(0).sum() < heard(0.5).sum() <= heard(1).sum()
