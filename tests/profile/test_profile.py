from pathlib import Path

import numpy as np
import pytest
import soundfile

from recognizer.errors import AudioError, ProfileError
from recognizer.profile import Profile
from recognizer.profile.location import profiles_folder
from recognizer.profile.store import Store


def sound(seed):
    return np.random.default_rng(seed).integers(-9000, 9000, 2000, np.int16)


@pytest.fixture
def profile(tmp_path):
    return Profile(tmp_path / "profile")


def enroll(profile, *texts):
    for seed, text in enumerate(texts):
        profile.enroll(text, sound(seed), 8000)


def test_a_bare_name_is_under_the_data_directory_and_the_rest_are_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Profile().path == profiles_folder() / "default"
    assert Profile("me").path == profiles_folder() / "me"
    assert Profile("./me").path == Profile(Path("me")).path == tmp_path / "me"
    assert Profile("~/me").path == Path.home() / "me"
    with pytest.raises(ProfileError, match="give a name or a folder"):
        Profile("")


def test_nothing_is_created_before_the_first_take(profile):
    assert (profile.words, profile.path.exists()) == ((), False)


def test_words_keep_their_first_spelling(profile):
    enroll(profile, "Café", "CAFE\u0301  noir", 'go to "New York"')
    assert profile.words == ("Café", "noir", "go", "to", "New York")


def test_the_same_audio_twice_adds_nothing(profile, tmp_path):
    soundfile.write(tmp_path / "a.wav", sound(0), 8000)
    profile.enroll("yes", tmp_path / "a.wav")
    profile.enroll("YES", str(tmp_path / "a.wav"))
    profile.enroll("yes", sound(0), 8000)
    assert len(Store(profile.path).takes()) == 1


def test_a_word_is_never_a_file_name(profile, tmp_path):
    words = ("../x", "CON", "[red]", "/", "010", "a" * 100)
    enroll(profile, *words)
    assert profile.words == words
    assert list(tmp_path.iterdir()) == [profile.path]
    assert {len(path.name) for path in profile.path.rglob("*.flac")} == {21}


def test_removing_a_word_removes_its_takes(profile):
    enroll(profile, "yes", "no", "yes no")
    profile.remove("YES")
    assert profile.words == ("no",)
    with pytest.raises(ProfileError, match="'noo' is not enrolled; did you mean 'no'"):
        profile.remove("noo")


def test_renaming_reaches_phrases_and_never_merges(profile):
    enroll(profile, "yes", "no", "yes no")
    profile.rename("Yes", "oui")
    profile.rename("no", "NO")
    assert [take.words for take in Store(profile.path).takes()] == [("oui",), ("NO",), ("oui", "NO")]
    with pytest.raises(ProfileError, match="already enrolled"):
        profile.rename("oui", "no")


@pytest.mark.parametrize("text", ["", " ", "a\x1b[2J", "\udcff", "\u200b", "a" * 101, "a " * 201])
def test_what_cannot_be_words_is_refused(profile, text):
    with pytest.raises(ProfileError):
        enroll(profile, text)


@pytest.mark.parametrize(
    ("audio", "rate", "message"),
    [
        (np.zeros(8000), 8000, "digital silence"),
        (np.full(8000, 0.1), 8000, "digital silence"),
        (np.zeros(0), 8000, "cannot last 0.00"),
        (np.tile(sound(0), 250), 8000, "cannot last 62.50"),
        (sound(0), None, "no rate"),
        (sound(0), 8, "rate cannot be 8"),
        (np.tile(sound(0), 9), 96001, "resample"),
        ("a.wav", 8000, "only with samples"),
        ("absent.wav", None, "cannot read absent.wav"),
    ],
)
def test_unusable_audio_is_refused_and_creates_nothing(profile, audio, rate, message):
    with pytest.raises(AudioError, match=message):
        profile.enroll("yes", audio, rate)
    assert not profile.path.exists()
