"""`cwr check`, `cwr eval` and `cwr plot`."""

import re

import pytest
from matplotlib.image import imread

from recognizer import Profile
from recognizer.cli.main import main
from recognizer.diagnosis import check, report
from recognizer.profile.store import Store


@pytest.fixture
def cwr(starter, capsys):
    def run(command, *arguments, status=0):
        assert main([command, "--profile", str(starter), *map(str, arguments)]) == status
        return "".join(capsys.readouterr())

    return run


def copy_takes(starter, word, as_word, count):
    store = Store(starter)
    for take in [take for take in store.takes() if take.words == (word,)][:count]:
        samples, rate = store.audio(take)
        Profile(starter).enroll(as_word, samples[40:] * 0.9, rate)


def test_a_sound_profile_has_no_odd_take(cwr):
    right, takes = map(int, re.search(r"(\d+) of (\d+) takes are recognized", output := cwr("check")).groups())
    assert right > 0.9 * takes
    assert "odd take" not in output


def test_check_names_an_odd_take_and_how_to_replace_it(cwr, starter):
    copy_takes(starter, "seven", "lamp", 1)
    (line,) = (line for line in cwr("check").splitlines() if line.startswith("odd take: 'lamp'"))
    assert "more like 'seven'" in line
    assert f"--take {Store(starter).takes()[-1].id}" in line


def test_check_names_a_confusable_pair_and_a_word_with_one_take(cwr, starter):
    copy_takes(starter, "seven", "[red]heaven", 3)
    copy_takes(starter, "stop", "halt", 1)
    output = cwr("check")
    assert "confusable: 'seven' and '[red]heaven'" in output
    assert re.search("only one take.* halt", output)


def test_a_large_vocabulary_compares_vowels_first(cwr, monkeypatch):
    for module in (check, report):
        monkeypatch.setattr(module, "LARGE_VOCABULARY", 10)
    saved, missed = map(int, re.search(r"saved (\d+)% .* word (\d+) times", cwr("check")).groups())
    assert saved > 50
    assert missed <= 5


def test_eval_counts_each_kind_of_error(cwr, demo, tmp_path):
    manifest = tmp_path / "test.tsv"
    said = ["zero", *demo.words[1:4], *demo.words[5:], "nine"]
    manifest.write_text(f"{demo.path}\t{' '.join(demo.words).upper()}\n{demo.path}\t{' '.join(said)}\n")
    output = cwr("eval", manifest)
    assert f"{150 / len(said):.1f}% of {2 * len(said)} words: 1 wrong, 1 missed, 1 extra" in output
    assert "string error  50.0% of 2 recordings" in output
    assert f"zero -> {demo.words[0]}" in output
    assert re.search(r"latency +median \d+ ms", output)


def test_eval_names_a_missing_file_and_scores_the_rest(cwr, demo, tmp_path):
    (tmp_path / "test.tsv").write_text(f"gone.wav\tstop\n{demo.path}\t{' '.join(demo.words)}\n")
    output = cwr("eval", tmp_path / "test.tsv", status=2)
    assert "gone.wav" in output
    assert "word error    0.0%" in output


@pytest.mark.parametrize("flags", [(), ("--word", "STOP")])
def test_plot_draws_its_line(cwr, demo, tmp_path, flags):
    cwr("plot", demo.path, tmp_path / "picture.png", *flags)
    pixels = imread(tmp_path / "picture.png")
    assert (pixels[..., 0] - pixels[..., 2] > 0.9).sum() > 1000


def test_plot_explains_mistakes(cwr, demo, tmp_path):
    assert ".png" in cwr("plot", demo.path, tmp_path / "take.wav", status=2)
    assert "not enrolled" in cwr("plot", demo.path, tmp_path / "a.png", "--word", "zebra", status=2)
    assert "cannot write" in cwr("plot", demo.path, tmp_path / "no" / "a.png", status=2)
