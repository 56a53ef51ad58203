"""cwr's own speech, mixed into what it hears. The prompt is in the very voice that the profile was enrolled with."""

from types import SimpleNamespace

import numpy as np
import pytest
import soxr
from scipy.signal import fftconvolve

from recognizer import AudioError, Grammar, Phrase, Profile, Recognizer
from recognizer.audio import speaker
from recognizer.audio.echo import EchoCanceller, Playback
from recognizer.resources import STARTER


def reverberant(samples, seconds, direct_decibels):
    length = round(seconds * 16000)
    response = np.random.default_rng(0).standard_normal(length) * 10 ** (-3 * np.arange(length) / length)
    response *= 10 ** (-direct_decibels / 20) / np.linalg.norm(response)
    response[0] = 1
    return fftconvolve(samples, response)


PATHS = {
    "a wire": lambda samples: samples,
    "a quiet loudspeaker, wired the other way round": lambda samples: -0.1 * samples,
    "a room": lambda samples: reverberant(samples, 0.3, 6),
    "an overdriven loudspeaker": lambda samples: np.tanh(3 * samples / abs(samples).max()) * abs(samples).max(),
    "clocks that drift": lambda samples: soxr.resample(samples, 16000, 16003),
}


@pytest.fixture(scope="module")
def prompt(voice):
    return voice.say("lamp seven on", 0.4, "open blinds")[8000:-8000]


@pytest.fixture
def hear(demo, prompt):
    def heard(*sounds, announced=True, rate=16000):
        """Each sound is its start in seconds and its samples. The prompt is announced after half a second."""
        audio = np.random.default_rng(0).normal(0, 1e-4, 7 * 16000)
        for start, samples in sounds:
            audio[round(start * 16000) :][: len(samples)] += samples
        audio = soxr.resample(audio, 16000, rate)
        recognizer = Recognizer(Profile(STARTER), Grammar.load(demo.grammar), rate=rate)
        events = recognizer.feed(audio[: rate // 2])
        if announced:
            Playback(prompt, 16000)
        for block in np.array_split(audio[rate // 2 :], 50):
            events += recognizer.feed(block)
        return [event.text for event in events + recognizer.finish() if isinstance(event, Phrase)]

    return heard


@pytest.mark.parametrize("path", PATHS)
def test_its_own_voice_is_no_command(hear, prompt, path):
    echo = 0.7, PATHS[path](prompt)
    assert hear(echo, announced=False)
    assert hear(echo) == []


@pytest.mark.parametrize(("delay", "rate"), [(0, 8000), (2.2, 44100)])
def test_at_any_delay_and_rate(hear, prompt, delay, rate):
    assert hear((0.5 + delay, prompt), rate=rate) == []


@pytest.mark.parametrize("path", ["a wire", "a room"])
def test_the_user_is_heard_over_it(hear, prompt, voice, path):
    assert hear((0.7, PATHS[path](prompt)), (0.9, voice.say("fan three off"))) == ["fan three off"]


def test_the_same_words_count_once_it_has_finished(hear, prompt, voice):
    assert hear((0.6, prompt), (3.5, voice.say("open blinds"))) == ["open blinds"]


def test_with_headphones_the_audio_is_unchanged_and_soon_no_longer_delayed(prompt):
    audio, canceller = np.random.default_rng(0).normal(0, 0.1, 8 * 16000).astype("f4"), EchoCanceller(16000)
    Playback(prompt, 16000)
    np.testing.assert_array_equal(np.concatenate([canceller.process(block) for block in np.split(audio, 80)]), audio)


def test_a_prompt_that_began_while_the_microphone_was_away_is_cancelled(prompt):
    before = EchoCanceller(16000)
    Playback(prompt, 16000).began -= 0.9
    canceller, heard = EchoCanceller(16000, before), prompt[12000:]
    assert np.concatenate([canceller.process(heard), canceller.finish()]).std() < heard.std() / 10


def test_a_prompt_that_could_not_be_played_is_not_expected(prompt, monkeypatch):
    def fail(**_):
        raise OSError("no server")

    canceller = EchoCanceller(16000)
    monkeypatch.setattr(speaker, "library", lambda: SimpleNamespace(query_devices=fail, PortAudioError=OSError))
    with pytest.raises(AudioError, match="no server"):
        speaker.play(prompt, 16000, speech=True)
    assert not canceller.announced
