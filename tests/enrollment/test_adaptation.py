import numpy as np
import pytest
import soundfile

from recognizer import Profile, ProfileError, Recognizer, Rejected, Word
from recognizer.cli.main import main
from recognizer.enrollment import adaptation
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.resources import STARTER


def heard(text):
    """Word `n` lasts from second `n` to `n + 1`. A ? is a rejected sound."""
    times = ({"start": n, "end": n + 1, "emitted": 0, "source": ""} for n in range(99))
    return [
        Rejected(**at) if word == "?" else Word(word=word, confidence=1, **at)
        for word, at in zip(text.split(), times, strict=False)
    ]


@pytest.mark.parametrize(
    ("said", "found", "learnt"),
    [
        ("a b c", "a b c", "a b c"),
        ("a b c d e", "a b x d e", "a c e"),
        ("a b c d", "a x y d", ""),
        ("a b c d e", "a b d e", "a e"),
        ("a b c d", "a b x c d", "a d"),
        ("a", "?", "a"),
        ("a b", "?", ""),
        ("a", "", ""),
        ("", "?", ""),
        ("", "", ""),
    ],
)
def test_only_words_whose_neighbours_were_right_are_learnt(said, found, learnt):
    assert [word for word, _, _ in adaptation.reliable_segments(said.split(), heard(found))] == learnt.split()


def test_a_word_keeps_some_pause_but_none_of_its_neighbour():
    assert list(adaptation.reliable_segments(["a", "b"], heard("a b"))) == [("a", 0, 1), ("b", 1, 2.2)]


def test_a_word_with_a_space_in_it_is_aligned_as_one():
    segments = adaptation.reliable_segments(["to", "new york", "now"], heard("to x now"))
    assert list(segments) == [("new york", 1, 2)]


def test_lessons_are_undone_latest_first(starter, demo):
    recognizer, store = Recognizer(Profile(starter), rate=demo.rate), Store(starter)
    before = store.takes()
    assert recognizer.teach(" ".join(demo.words).upper(), demo.path) == tuple(demo.words)
    assert recognizer.teach("stop", demo.samples[-2 * demo.rate :] // 2) == ("stop",)
    assert [recognizer.undo_teaching(), recognizer.undo_teaching()] == [("stop",), tuple(demo.words)]
    assert store.takes() == before
    with pytest.raises(ProfileError, match="no lesson"):
        recognizer.undo_teaching()


def test_learnt_takes_are_bounded_and_enrolled_ones_stay(starter, demo, monkeypatch):
    monkeypatch.setattr(adaptation, "MAX_LEARNT_TAKES", 2)
    recognizer, store = Recognizer(Profile(starter), rate=demo.rate), Store(starter)
    before = store.takes()
    for gain in (0.9, 0.8, 0.7):
        recognizer.teach("stop", (demo.samples[-2 * demo.rate :] * gain).astype(np.int16))
    assert store.takes()[: len(before)] == before
    assert [take.lesson for take in store.takes()[len(before) :]] == [2, 3]


def test_the_command_confirms_corrects_and_undoes(starter, demo, tmp_path, capsys):
    path, flags = str(tmp_path / "stop.wav"), ["teach", "--profile", str(starter)]
    soundfile.write(path, demo.samples[-2 * demo.rate :], demo.rate)
    assert [main([*flags, path]), main([*flags, "--undo"]), main([*flags, path, "lamp"])] == [0, 0, 0]
    assert capsys.readouterr().out == "learnt: stop\nforgot: stop\nlearnt: lamp\n"
    assert [main([*flags, path, "zebra"]), main(flags), main(["teach", "--profile", str(STARTER), path])] == [2, 2, 2]
    assert "'zebra' is not enrolled" in capsys.readouterr().err


def test_a_second_lesson_from_one_recording_replaces_the_first(starter, voice):
    recognizer, samples = Recognizer(Profile(starter), rate=voice.rate), voice.say("lamp seven on")
    for text in ("lamp six on", "lamp seven on", "lamp seven on"):
        recognizer.teach(text, samples)
    assert sorted(take.words[0] for take in Store(starter).takes() if take.lesson) == ["lamp", "on", "seven"]


def test_the_command_warns_of_a_wrong_sound_that_is_still_misheard(starter, voice, tmp_path, capsys):
    soundfile.write(path := tmp_path / "a.wav", voice.say("fan three off"), voice.rate)
    assert main(["teach", "--profile", str(starter), str(path), "fan", "three", "off"]) == 0
    assert not capsys.readouterr().err
    assert main(["teach", "--profile", str(starter), str(path), "fan", "heating", "off", "stop"]) == 0
    assert "'fan heating off stop' is still heard as" in capsys.readouterr().err


def test_another_persons_word_draws_a_warning(corpora, tmp_path, caplog):
    own, other = (read_manifest(corpora / "digits-en" / name / "enroll.tsv") for name in ("jackson", "theo"))
    profile = Profile(tmp_path / "own")
    for path, words in own[1:]:
        profile.enroll(words[0], path)
    Recognizer(profile).teach(own[0].words[0], own[0].path)
    assert not caplog.text
    Recognizer(profile).teach(own[0].words[0], other[-1].path)
    assert "may be somebody else's" in caplog.text
    assert "sounded" in caplog.text


def test_a_recognizer_that_is_out_of_date_does_not_bring_back_an_old_name(starter, demo):
    recognizer = Recognizer(Profile(starter), rate=demo.rate)
    Profile(starter).rename("stop", "halt")
    with pytest.raises(ProfileError, match="'stop' is not enrolled"):
        recognizer.teach("stop", demo.samples[-2 * demo.rate :])
