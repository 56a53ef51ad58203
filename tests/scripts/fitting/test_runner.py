"""Which steps run, and when."""

import shutil

import pytest
from fit.config import FbankConfig
from fit.step import FitError

ALL = ["corpus", "encoder", "verifier"]


def test_a_second_run_does_nothing_even_if_the_data_was_rewritten_unchanged(toy):
    assert toy.run() == ALL
    toy.recording.write_text("one")
    assert toy.run() == []


def test_changed_data_reruns_all_that_follows_from_it(toy):
    toy.run()
    toy.recording.write_text("two")
    with toy.runner() as runner:
        assert runner.status() == {
            "corpus": "its data changed: speech",
            "encoder": "it needs corpus, which is out of date",
            "verifier": "it needs encoder, which is out of date",
        }
    assert toy.run() == ALL
    assert (toy.work / "encoder/encoder.npz").read_text() == "two"


def test_a_step_that_makes_the_same_result_again_disturbs_no_other(toy):
    toy.run()
    toy.recording.with_name("b.txt").touch()
    assert toy.run() == ["corpus"]


def test_a_changed_setting_spares_the_earlier_steps(toy):
    toy.run()
    toy.change("encoder", config=FbankConfig(whistles=2))
    assert toy.run() == ["encoder", "verifier"]


def test_code_counts_wherever_it_is_imported_but_comments_do_not(toy):
    toy.run()
    helper = toy.code / "toy_helper.py"
    helper.write_text('"""New."""\ndef clean(text):\n    """Strip."""\n    return (text.strip())  # both ends\n')
    assert toy.run() == []
    helper.write_text("def clean(text):\n    return text.strip().upper()\n")
    assert toy.run() == ALL


def test_a_late_import_counts_as_code(toy):
    toy.change("verifier", late_imports=("toy_plugin",))
    (toy.code / "toy_plugin.py").write_text("x = 1")
    toy.run()
    (toy.code / "toy_plugin.py").write_text("x = 2")
    assert toy.run() == ["verifier"]


@pytest.mark.parametrize("damage", [lambda folder: (folder / "text").write_text("eno"), shutil.rmtree])
def test_a_damaged_result_is_made_again(toy, damage):
    toy.run()
    damage(toy.work / "corpus")
    assert toy.run() == ["corpus"]


@pytest.mark.parametrize(("recording", "attempts"), [("one", "xx"), ("two", "x")])
def test_an_interrupted_step_keeps_its_work_only_if_its_inputs_are_the_same(toy, recording, attempts):
    (toy.training / "crash").touch()
    with pytest.raises(FitError, match="the step encoder failed"):
        toy.run()
    (toy.training / "crash").unlink()
    toy.recording.write_text(recording)
    assert toy.run()[-2:] == ["encoder", "verifier"]
    assert (toy.work / "encoder/attempts").read_text() == attempts


def test_a_finished_step_that_is_redone_starts_afresh(toy):
    toy.run()
    assert toy.run(redo=["encoder"]) == ["encoder"]
    assert (toy.work / "encoder/attempts").read_text() == "x"


def test_a_target_runs_with_only_what_it_needs(toy):
    assert toy.run("encoder") == ["corpus", "encoder"]


def test_the_product_sees_only_the_files_of_the_steps_that_are_needed(toy):
    toy.run()
    assert (toy.work / "verifier/verifier.npz").read_text() == "encoder.npz=one"


def test_a_missing_input_is_reported_before_anything_runs(toy):
    toy.change("verifier", data=("rooms",))
    with pytest.raises(FitError, match=r"verifier needs .*rooms, which is missing"):
        toy.run()
    assert not (toy.work / "corpus").exists()


def test_a_step_must_write_what_it_exports(toy):
    toy.change("corpus", exports=("corpus.npz",))
    with pytest.raises(FitError, match=r"did not write corpus\.npz"):
        toy.run()


def test_someone_elses_folder_is_never_emptied(toy):
    (toy.work / "corpus").mkdir(parents=True)
    (toy.work / "corpus/mine").touch()
    with pytest.raises(FitError, match="was not made by this fitting"):
        toy.run()
    assert (toy.work / "corpus/mine").exists()


def test_two_fittings_cannot_share_a_work_folder(toy):
    with toy.runner(), pytest.raises(FitError, match="another fitting"):
        toy.run()
