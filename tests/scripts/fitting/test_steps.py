"""The parts of the real steps that need no PyTorch. `make fit-check` runs the rest."""

import re

import numpy as np
import pytest
from fit import pipeline
from fit.augment.reverb import measured_rirs, reverberate, synthetic_rir
from fit.augment.waveform import Augmenter
from fit.config import FitConfig
from fit.data.audio import RATE, active_power, read
from fit.data.recordings import TRANSCRIBED, UNTRANSCRIBED, list_recordings
from fit.data.speakers import Utterance, load_speakers
from fit.data.split import is_held_out, music_files, sound_files, trains_encoder
from fit.digests import CodeDigests
from fit.regression import logistic_regression
from fit.runner import SOURCE_ROOTS
from fit.verifier.collect import decode, label_hypotheses
from fit.verifier.session import Reference, ReferenceSegment, Session, store

from recognizer.confidence.model import WORD_INPUTS
from recognizer.config import load_config
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.search.hypothesis import WordHypothesis


@pytest.fixture(scope="module")
def training(corpora):
    return corpora / "training"


def test_each_step_follows_what_it_needs_and_depends_on_the_product_code_that_it_runs():
    digests, code = CodeDigests(SOURCE_ROOTS), {}
    for step in pipeline.steps(FitConfig()):
        assert set(step.needs) <= code.keys()
        code[step.name] = digests.of(step.module, *step.late_imports)
        assert {step.module, *step.late_imports} <= code[step.name].keys()
    assert "recognizer.frontend.declipping" in code["fbank"]
    assert "recognizer.confidence.word_features" in code["hypotheses"]
    assert not [module for module in code["encoder"] if "verifi" in module or "confidence" in module]


def test_the_teacher_is_pinned_to_a_commit():
    assert re.fullmatch("[0-9a-f]{40}", FitConfig().teacher.revision)


def test_the_held_out_voices_stay_held_out(training):
    held_out = {one.speaker for one in list_recordings(training, ["voices", "strings"]) if is_held_out(one)}
    assert held_out == {"ar19", "ar23", "ar25", "hi3", "hi4", "zh04", "zh07", "zh17", "zh27", "strings"}


def test_no_word_of_a_user_of_voices_has_trained_the_encoder(training, monkeypatch):
    take = read(next((training / "voices").rglob("*.opus")))
    monkeypatch.setattr("fit.data.speakers.read", lambda _: take)  # only the names matter, and decoding is slow
    trained = list(filter(trains_encoder, list_recordings(training, TRANSCRIBED + UNTRANSCRIBED)))
    said = {(user.name, word) for user in load_speakers(training, ["voices"]) for word in user.takes}
    assert len({name for name, _ in said}) > 20
    assert not said & {(one.speaker, one.text) for one in trained}


def test_logistic_regression_finds_the_odds_of_each_group():
    inputs = np.repeat([[1.0, 0], [1, 1]], 4, axis=0)
    weights = logistic_regression(inputs, np.array([1, 0, 0, 0, 1, 1, 1, 0]))
    assert weights == pytest.approx([-np.log(3), 2 * np.log(3)], abs=1e-3)


@pytest.mark.parametrize("files", [sound_files, music_files])
def test_sounds_are_split_too(training, files):
    trained, held_out = set(files(training, held_out=False)), set(files(training, held_out=True))
    assert trained and held_out and not trained & held_out


def test_each_condition_changes_the_speech_repeatably_and_keeps_its_length(training, demo):
    samples = read(demo.path)[: 3 * RATE]
    samples /= np.sqrt(active_power(samples))
    for name, apply in Augmenter(training).conditions.items():
        first, second = (apply(np.random.default_rng(1), samples) for _ in range(2))
        assert first.shape == samples.shape
        assert np.array_equal(first, second)
        assert np.allclose(first, samples) == (name == "clean")


def test_a_measured_room_does_not_delay_the_words(training):
    assert [abs(rir[0]) > np.abs(rir).max() / 2 for rir in measured_rirs(training)] == [True] * 49


def test_synthetic_reverb_has_the_ratio_that_was_asked_for():
    click = np.eye(1, RATE)[0]
    wet = reverberate(click, synthetic_rir(np.random.default_rng(0), rt60=0.5, drr=6))
    assert 10 * np.log10(wet[0] ** 2 / np.sum(wet[1:] ** 2)) == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("said", "proposed", "correct"),
    [
        ("a b c", "a b c", [True, True, True]),
        ("a b c", "a c", [True, True]),
        ("a b c", "a a c", [True, False, True]),
        ("a b", "c a b", [False, True, True]),
        ("a b", "b c", [False, False]),  # two substitutions, as the word error rate counts it
        ("a b", "", []),
        ("a", "a b a", [False, False, True]),
    ],
)
def test_hypotheses_are_labelled_by_alignment(said, proposed, correct):
    growing = [WordHypothesis("abc".index(word), 20 * n, 20 * n + 10 + n) for n, word in enumerate(proposed.split())]
    outside = WordHypothesis(0, 200, 220)
    labels = label_hypotheses([*growing, outside], "abc", [ReferenceSegment(tuple(said.split()), 0, 2)])
    assert labels == [*((0, one) for one in correct), (-1, False)]


def test_the_decoders_features_are_collected_for_every_word(demo):
    profile, gain = Store(STARTER), 1 / np.sqrt(active_power(samples := read(demo.path)))
    lone = [take for take in profile.takes() if len(take.words) == 1]
    takes = [Utterance(take.words, store(profile.audio(take)[0] * gain, RATE)) for take in lone]
    seconds = len(samples) / RATE
    segments = [ReferenceSegment(tuple(demo.words), 0, seconds)]
    reference = Reference(("flite",), "lone", "clean", segments, "talk", seconds, seconds)
    session = Session(takes, RATE, (), store(samples * gain, RATE), RATE, reference)
    hypotheses = decode(np.random.default_rng(0), session, load_config().recognition).hypotheses
    assert sum(one.label.correct for one in hypotheses) == len(demo.words)
    assert {one.features.shape for one in hypotheses} == {(len(WORD_INPUTS),)}
    assert {one.followed for one in hypotheses} == {False, True}
