import numpy as np
import pytest
from bench.corpus import enrolled, splice

from recognizer import Grammar, Phrase, Profile, Word
from recognizer.config import load_config
from recognizer.diagnosis.evaluation import word_error
from recognizer.engine import Engine
from recognizer.frontend.pipeline import FeatureExtractor
from recognizer.profile.manifest import read_manifest
from recognizer.resources import STARTER


def test_two_people_are_told_apart_with_one_front_end_and_in_any_blocks(corpora, tmp_path, monkeypatch):
    homes = {home.name: home for home in sorted((corpora / "digits-en").iterdir())[:2]}
    profiles = {name: enrolled(tmp_path / name, read_manifest(home / "enroll.tsv")) for name, home in homes.items()}
    engine = Engine(profiles, Grammar("public <s> = <0-9> {n}+;"), load_config().recognition)
    feed, fed = FeatureExtractor.feed, []
    monkeypatch.setattr(
        FeatureExtractor, "feed", lambda extractor, samples: fed.append(samples) or feed(extractor, samples)
    )
    for name, home in homes.items():
        stream = splice(home)
        samples = stream.samples[: round(stream.starts[12] * stream.rate)]
        events = list(engine.events([samples], stream.rate, ""))
        words, phrases = ([event for event in events if isinstance(event, kind)] for kind in (Word, Phrase))
        assert word_error(stream.results(words)[:12]) <= 5
        assert np.mean([word.speaker == name for word in words]) >= 0.95
        assert {(phrase.speaker, phrase.slots["speaker"]) for phrase in phrases} == {(name, name)}
    assert len(fed) == 2
    assert list(engine.events(np.array_split(samples, 700), stream.rate, "")) == events


def test_one_voice_under_two_names_gives_each_word_once(voice, demo):
    engine = Engine({"a": Profile(STARTER), "b": Profile(STARTER)}, None, load_config().recognition)
    assert [event.word for event in engine.events([voice.samples], voice.rate, "")] == demo.words


@pytest.mark.parametrize(
    ("flags", "status", "notice"),
    [
        (["--profile", "other", "--profile", STARTER], 0, "use: --voices"),
        (["--profile", STARTER, "--voices", STARTER], 2, "cannot be given together"),
    ],
)
def test_flags_that_clash_are_named(spawn, demo, flags, status, notice):
    process = spawn("listen", *flags, "--input", demo.path, text=True)
    assert (notice in process.communicate()[1], process.returncode) == (True, status)
