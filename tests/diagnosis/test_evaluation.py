"""Scoring by the whole command."""

import pytest
import soundfile

from recognizer.cli.main import main
from recognizer.diagnosis.evaluation import command_outcome


@pytest.mark.parametrize(
    ("heard", "as_one", "as_several"),
    [
        (["Five seven zero"], "right", "right"),
        (["five", "seven zero"], "wrong", "right"),
        (["five seven"], "wrong", "refused"),
        (["zero", "five"], "wrong", "wrong"),
        (["five seven zero", "zero"], "wrong", "wrong"),
        ([], "refused", "refused"),
    ],
)
def test_a_part_of_a_command_is_a_wrong_one(heard, as_one, as_several):
    assert [command_outcome(["five", "seven", "zero"], heard, one) for one in (True, False)] == [as_one, as_several]


def test_eval_gives_the_commands_first(voice, demo, starter, tmp_path, capsys):
    rows = [("lamp seven on", "lamp seven on"), ("lamp seven on", "lamp seven off"), ("lamp seven", "lamp seven on")]
    for number, (spoken, _) in enumerate(rows):
        soundfile.write(tmp_path / f"{number}.wav", voice.say(spoken), voice.rate)
    lines = [f"{number}.wav\t{text}" for number, (_, text) in enumerate(rows)] + [
        f"{demo.path}\t{' '.join(demo.words)}"
    ]
    (tmp_path / "test.tsv").write_text("\n".join(lines))
    assert main(["eval", "--profile", str(starter), "--grammar", str(demo.grammar), str(tmp_path / "test.tsv")]) == 0
    assert capsys.readouterr().out.splitlines()[:2] == [
        "commands      50.0% right, 25.0% refused, 25.0% wrong, of 4 recordings",
        "rejections    1 incomplete",
    ]
