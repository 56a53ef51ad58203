"""The second pass inside the recognizer."""

import dataclasses
import shutil

import numpy as np
import pytest
import soxr
from bench.corpus import enrolled, splice

from recognizer import ConfigError, Grammar, Phrase, Profile, Recognizer, Word
from recognizer.config import load_config, override
from recognizer.decoding import decoder
from recognizer.diagnosis.evaluation import word_error
from recognizer.engine import Engine
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.second_pass import rescorer
from recognizer.second_pass.whisper import WhisperEncoder


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return Profile(shutil.copytree(STARTER, tmp_path_factory.mktemp("second") / "starter"))


@pytest.fixture
def encoded(monkeypatch):
    """The number of frames in each call of the encoder."""
    calls, encode = [], WhisperEncoder.encode
    monkeypatch.setattr(WhisperEncoder, "encode", lambda self, x: calls.append(len(x) // 320) or encode(self, x))
    return calls


@pytest.fixture
def doubting(monkeypatch):
    """Makes every decision doubtful."""
    monkeypatch.setattr(decoder, "DECODER", dataclasses.replace(decoder.DECODER, sure=2))


def engine_of(profile, second_pass, grammar=None):
    return Engine(profile, grammar, override(load_config().recognition, second_pass=second_pass))


def words_of(events):
    return [event.word for event in events if isinstance(event, Word)]


@pytest.mark.parametrize("rate", [8000, 16000, 48000])
def test_it_revises_words_alike_in_any_blocks(whisper, profile, demo, doubting, rate):
    samples = soxr.resample(demo.samples.astype(np.float32) / 2**15, demo.rate, rate)
    engine = engine_of(profile, whisper, Grammar.load(demo.grammar))
    events = list(engine.events([samples], rate, ""))
    assert [event.text for event in events if isinstance(event, Phrase)] == demo.phrases
    assert list(engine.events(np.array_split(samples, 1234), rate, "")) == events
    assert list(engine_of(profile, "off", engine.grammar).events([samples], rate, "")) != events


def test_what_is_sure_needs_no_second_pass(whisper, profile, demo, encoded):
    first, both = (Recognizer(profile, Grammar.load(demo.grammar), second_pass=one) for one in ("off", whisper))
    sure = [one.confidence >= decoder.DECODER.sure for one in first.recognize(demo.path) if isinstance(one, Phrase)]
    encoded.clear()
    assert words_of(both.recognize(demo.path)) == demo.words
    assert len(encoded) == sure.count(False) <= 1


def test_a_flood_of_doubtful_words_gets_only_its_budget(whisper, profile, voice, doubting, encoded, monkeypatch):
    monkeypatch.setattr(rescorer, "BUDGET", 100)
    engine, samples = engine_of(profile, whisper), voice.say(*["lamp seven on"] * 12)
    encoded.clear()
    events = list(engine.events([samples], voice.rate, ""))
    assert words_of(events) == ["lamp", "seven", "on"] * 12
    assert 0.8 * 50 * len(samples) / voice.rate < sum(encoded) <= 100 + 50 * len(samples) / voice.rate + max(encoded)
    assert len(encoded) < 36
    assert list(engine.events(np.array_split(samples, 999), voice.rate, "")) == events


def test_an_utterance_longer_than_the_budget_is_searched_whole(whisper, profile, voice, doubting, encoded):
    engine, samples = (
        engine_of(profile, whisper, Grammar("public <a> = (lamp seven on)+;")),
        voice.say(*["lamp seven on"] * 25),
    )
    encoded.clear()
    (phrase,) = [
        event for event in engine.events(np.array_split(samples, 500), voice.rate, "") if isinstance(event, Phrase)
    ]
    assert phrase.text == " ".join(["lamp seven on"] * 25)
    assert sum(encoded) > 50 * (phrase.end - phrase.start) > rescorer.BUDGET


def test_takes_are_embedded_once_and_a_lost_one_does_no_harm(whisper, starter, demo, encoded):
    shutil.rmtree(starter / "cache", ignore_errors=True)  # another run may have left embeddings in the starter's
    engine_of(Profile(starter), "off")
    next((starter / "recordings").iterdir()).unlink()
    assert words_of(Recognizer(Profile(starter), second_pass=whisper).recognize(demo.path)) == demo.words
    assert len(encoded) > 30
    encoded.clear()
    engine_of(Profile(starter), whisper)
    assert len(encoded) == 1, "only the warm-up"


def test_without_its_recordings_a_profile_has_no_second_pass_until_they_are_back(whisper, starter, encoded, caplog):
    shutil.rmtree(starter / "cache", ignore_errors=True)
    engine_of(Profile(starter), "off")
    (starter / "recordings").rename(starter / "away")
    engine_of(Profile(starter), whisper)
    assert "there is no second pass, because" in caplog.text and not encoded
    (starter / "away").rename(starter / "recordings")
    engine_of(Profile(starter), whisper)
    assert len(encoded) > 30


def test_it_serves_words_from_phrases_beside_a_voice_with_one(whisper, tmp_path, demo, doubting, encoded):
    source, fluent, few = Store(STARTER), Profile(tmp_path / "fluent"), Profile(tmp_path / "few")
    for take in source.takes():
        if take.words[1:] or take.words == ("stop",):
            (fluent if take.words[1:] else few).enroll(" ".join(take.words), *source.audio(take))
    said = source.audio(next(take for take in source.takes() if take.words[1:]))
    engine = engine_of({"few": few, "fluent": fluent}, whisper)
    encoded.clear()
    assert words_of(engine.events([said[0]], said[1], "")) == list(Store(fluent.path).takes()[0].words)
    assert encoded


def test_real_speech_in_noise_has_fewer_errors(whisper, corpora, tmp_path):
    results = {"off": [], whisper: []}
    for home in sorted((corpora / "commands-ar").iterdir())[:2]:
        profile, stream = enrolled(tmp_path / home.name, read_manifest(home / "enroll.tsv")), splice(home)
        noise = np.random.default_rng(0).standard_normal(len(stream.samples), np.float32) * stream.samples.std() / 2
        for setting, own in results.items():
            events = engine_of(profile, setting).events([stream.samples + noise], stream.rate, "")
            own += stream.results([event for event in events if isinstance(event, Word)])
    assert word_error(results[whisper]) < word_error(results["off"])


def test_auto_uses_a_fetched_model_and_goes_on_without_a_damaged_one(fetched, profile, demo, doubting, caplog):
    def events(**settings):
        return list(Recognizer(profile, **settings).recognize(demo.path))

    assert events() == events(second_pass=fetched.parent) != events(second_pass="off")
    fetched.write_bytes(fetched.read_bytes()[:-1000])
    assert events() == events(second_pass="off")
    assert "cwr fetch" in caplog.text


@pytest.mark.parametrize("contents", [None, b"", b"version https://git-lfs", b"\2\0\0\0\0\0\0\0{}"])
def test_a_folder_without_the_model_is_refused(profile, tmp_path, contents):
    if contents is not None:
        (tmp_path / "model.safetensors").write_bytes(contents)
    with pytest.raises(ConfigError, match="cwr fetch"):
        Recognizer(profile, second_pass=tmp_path)


@pytest.mark.parametrize(("written", "meant"), [("off", "off"), ("auto", "auto"), ("model", "{}/model")])
def test_a_folder_in_a_file_of_settings_is_relative_to_it(tmp_path, written, meant):
    (path := tmp_path / "cwr.yaml").write_text(f"recognition: {{second_pass: {written}}}")
    assert load_config(path).recognition.second_pass == meant.format(tmp_path)


def test_enrolling_mentions_the_model_once_and_only_if_it_is_wanted(spawn, tmp_path):
    take = next((STARTER / "recordings").iterdir())
    runs = (spawn("enroll", "yes", "--from", take, *flags, text=True) for flags in (["--second-pass", "off"], [], []))
    assert [process.communicate()[1].count("cwr fetch") for process in runs] == [0, 1, 0]
