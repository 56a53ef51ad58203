"""Recordings as people have them."""

import subprocess

import numpy as np
import pytest
import soundfile
from peers import needs

from recognizer import AudioError, Profile, Recognizer, Word
from recognizer.audio.files import read_audio
from recognizer.enrollment.recordings import enroll_files, split_recording
from recognizer.enrollment.sources import pieces_of
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.templating import repetitions
from recognizer.text.codepages import Hints


def said(*words):
    """The starter's takes of the words in turn, with pauses between."""
    store, gap = Store(STARTER), np.zeros(12000, "f4")
    takes = [[take for take in store.takes() if take.words == (word,)][n % 3] for n, word in enumerate(words)]
    return np.concatenate([part for take in takes for part in (store.audio(take)[0], gap)])


@pytest.fixture
def save(tmp_path):
    def write(name, *words):
        (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, said(*words), 16000, format="WAV")
        return path

    return write


@pytest.fixture
def enrolled(tmp_path, caplog):
    def enroll(*paths, words=None):
        caplog.set_level("INFO")
        enroll_files(store := Store(tmp_path / "profile"), pieces_of(paths or [tmp_path / "in"], words, Hints()))
        return sorted(" ".join(take.words) for take in store.takes())

    return enroll


def test_several_takes_in_one_file_are_split(save, enrolled, caplog):
    assert enrolled(save("memo.wav", "seven", "seven", "seven"), words=("seven",)) == ["seven"] * 3
    assert "holds 'seven' 3 times" in caplog.text


def test_clear_pauses_and_like_lengths_are_enough_to_split(save, enrolled, caplog, monkeypatch):
    monkeypatch.setattr(repetitions, "ALIKE", 0)
    assert enrolled(save("memo.wav", "nine", "nine", "nine"), words=("nine",)) == ["nine"] * 3
    assert "sound unlike each other" in caplog.text


@pytest.mark.parametrize(
    ("parts", "text", "count"),
    [
        (["lamp seven on", 0.9] * 3, "lamp seven on", 3),
        (["open", 0.6, "blinds", 1.5] * 2 + ["open", 0.6, "blinds"], "open blinds", 3),
        (["lamp", 0.9, "seven", 0.9, "stop"], "lamp seven stop", 1),
        (["heating", 0.9, "blinds"], "heating blinds", 1),
    ],
)
def test_a_phrase_is_not_split_into_its_own_words(voice, monkeypatch, parts, text, count):
    monkeypatch.setattr(repetitions, "ALIKE", 0)
    assert len(split_recording(voice.say(*parts), voice.rate, tuple(text.split()), "memo")) == count


def test_sounds_of_unlike_length_are_kept_whole_and_doubted(voice, caplog):
    samples = voice.say("stop", 0.9, "lamp seven on", 0.9, "fan")
    assert len(split_recording(samples, voice.rate, ("stop",), "memo")) == 1
    assert "has 3 sounds" in caplog.text


def test_a_profile_that_already_holds_such_a_take_works(tmp_path):
    (profile := Profile(tmp_path)).enroll("seven", said("seven", "seven", "seven"), 16000)
    assert [event.word for event in Recognizer(profile).feed(said("seven")) if isinstance(event, Word)] == ["seven"]


def test_flat_and_deep_folders(save, enrolled, tmp_path, caplog):
    names = "yes.wav", "yes-2.wav", "Yes (3).WAV", "no/monday/a.wav", "no/b", "lamp on_01.wav"
    for name, word in zip(names, ("one", "two", "three", "four", "five", "six"), strict=True):
        save(name, word)
    for litter in (".DS_Store", "._yes.wav", "Thumbs.db", "notes.pdf"):
        (tmp_path / "in" / litter).write_text("x")
    assert [text.lower() for text in enrolled()] == ["yes", "yes", "yes", "lamp on", "no", "no"]
    assert caplog.messages == ["passed over, as not audio: notes.pdf"]


def test_audacity_labels(save, enrolled):
    path, middle = save("long.wav", "seven", "blinds"), len(said("seven")) / 16000
    path.with_suffix(".txt").write_text(f"0.0\t{middle:f}\tseven\n\\\t0.0\t8000.0\n{middle:f}\t9,5\tblinds\n")
    assert enrolled(path) == enrolled(path.with_suffix(".txt"), path) == ["blinds", "seven"]


@pytest.mark.parametrize("name", ["memo.m4a", "browser.webm", "raw.aac", "concat:a|b.m4a", "-i.mka"])
def test_what_phones_and_browsers_save(demo, tmp_path, name):
    subprocess.run([needs("ffmpeg"), "-loglevel", "error", "-i", demo.path, f"file:{tmp_path / name}"], check=True)
    heard = Recognizer(Profile(STARTER)).recognize(tmp_path / name)
    assert [event.word for event in heard if isinstance(event, Word)] == demo.words


@pytest.mark.parametrize("text", ["ffconcat version 1.0\nfile '{}'\n", "#EXTM3U\n#EXTINF:9,\n{}\n#EXT-X-ENDLIST\n"])
def test_a_playlist_in_disguise_opens_nothing_else(save, tmp_path, text):
    needs("ffmpeg")
    (path := tmp_path / "memo.m4a").write_text(text.format(save("other.wav", "one")))
    with pytest.raises(AudioError, match="not audio"):
        read_audio(path)


def test_without_ffmpeg_it_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (path := tmp_path / "memo.m4a").write_bytes(b"\0\0\0\x20ftypM4A " * 9)
    with pytest.raises(AudioError, match="install ffmpeg"):
        read_audio(path)


@pytest.mark.parametrize("word", ["été", "año", "två"])
def test_a_short_list_from_excel_is_settled_by_what_is_known(tmp_path, word):
    (path := tmp_path / "list.csv").write_bytes(f"1.wav;{word}\r\n".encode("cp1252"))
    for hints in (Hints("cp1252"), Hints(None, (word,))):
        assert pieces_of([path], None, hints)[0].words == (word,)
    (tmp_path / f"{word}.wav").touch()
    path.write_bytes(f"{word}.wav;{word}\r\n".encode("cp1252"))
    assert pieces_of([path], None, Hints())[0].words == (word,)


def test_rival_spellings_are_named_with_their_remedy(save, spawn, tmp_path):
    rows = [f"{save(f'{n}.wav', word)}\t{text}\n" for n, (word, text) in enumerate([("one", "Yes."), ("two", "yes")])]
    (tmp_path / "list.tsv").write_text("".join(rows))
    assert "rename" in spawn("enroll", "--from", tmp_path / "list.tsv", text=True).stderr.read()
    assert spawn("profile", "rename", "Yes.", "yes", "--merge").wait() == 0
    assert Profile().words == ("yes",)
