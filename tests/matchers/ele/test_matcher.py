import shutil
from dataclasses import replace

import numpy as np
import pytest

from recognizer.audio.files import read_audio
from recognizer.config import load_config
from recognizer.engine import Engine
from recognizer.events import Phrase, Word
from recognizer.matchers.ele import learning
from recognizer.profile import Profile
from recognizer.profile.takes import Recording
from recognizer.resources import TEMPLATES
from recognizer.syntax import Grammar

CONFIG = replace(load_config().recognition, matcher="ele")


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    return Engine(Profile(shutil.copytree(TEMPLATES / "starter", tmp_path_factory.mktemp("ele") / "p")), None, CONFIG)


def events(engine, samples, rate, block=10**9):
    return list(engine.events((samples[n : n + block] for n in range(0, len(samples), block)), rate, "test"))


def words(engine, samples, rate):
    return [event.word for event in events(engine, samples, rate) if isinstance(event, Word)]


def test_it_hears_the_demo_in_any_blocks(engine, demo):
    engine, audio = engine.derive(Grammar.load(demo.grammar), CONFIG), read_audio(demo.path)
    heard = events(engine, *audio)
    assert [event.text for event in heard if isinstance(event, Phrase)] == demo.phrases
    assert events(engine, *audio, block=137) == heard


def test_a_later_start_reads_the_cache(engine, demo, monkeypatch):
    monkeypatch.delattr(learning, "train")
    assert events(engine.derive(None, CONFIG), *read_audio(demo.path)) == events(engine, *read_audio(demo.path))


def test_one_take_is_enough_to_run_and_a_sound_can_be_ignored(engine, tmp_path):
    store, profile = engine.model.store, Profile(tmp_path / "p")
    take = next(take for take in store.takes() if len(take.words) == 1)
    samples, rate = store.audio(take)
    profile.enroll(take.words[0], samples, rate)
    beep = np.pad(0.2 * np.sin(np.arange(rate // 3) * 2 * np.pi * 900 / rate), rate // 4).astype(np.float32)
    type(store)(profile.path).add([Recording(beep, rate, (), "beep")])
    heard = events(Engine(profile, None, CONFIG), np.concatenate([beep, samples, beep]), rate)
    assert [getattr(event, "word", None) for event in heard] == [take.words[0]]


def test_real_digits_are_heard_and_most_other_speech_is_not(corpora, tmp_path):
    def listed(name):
        folder = corpora / "digits-en" / "jackson"
        return [(folder / line.split("\t")[0], line.split()[1:]) for line in (folder / name).read_text().splitlines()]

    profile = Profile(tmp_path / "p")
    for path, [word] in listed("enroll.tsv") + listed("more.tsv")[:60]:
        profile.enroll(word, path)
    engine = Engine(profile, None, CONFIG)
    assert sum(words(engine, *read_audio(path)) == said for path, said in listed("test.tsv")[:20]) >= 15
    talk = [read_audio(path) for path in sorted((corpora / "unrelated").iterdir())[::8]]
    strict, usual, lenient = (
        sum(len(words(derived, *audio)) for audio in talk)
        for derived in (engine.derive(None, replace(CONFIG, sensitivity=level)) for level in (0, 0.5, 1))
    )
    assert strict <= usual < lenient
    assert usual <= 1
