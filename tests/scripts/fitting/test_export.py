"""What is exported, what is refused, and whether the shipped files belong together."""

import hashlib
import json

import numpy as np
import pytest
from fit import pipeline
from fit.config import FitConfig
from fit.export import PROVENANCE, mismatches
from fit.step import FitError

from recognizer.resources import TEMPLATES


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_shipped_files_match_their_record_each_other_and_the_products_features():
    assert list(mismatches(TEMPLATES, pipeline.steps(FitConfig()))) == []


def test_every_shipped_model_has_a_record_and_the_verifier_a_weight_for_each_recorded_feature():
    provenance = json.loads((TEMPLATES / PROVENANCE).read_bytes())
    assert {path.name for path in TEMPLATES.glob("*.npz")} <= provenance.keys()
    assert provenance["verifier.npz"]["fitted_with"]["encoder.npz"] == provenance["encoder.npz"]["sha256"]
    with np.load(TEMPLATES / "verifier.npz") as arrays:
        for stage in ("word", "context"):
            assert len(arrays[f"{stage}.w1"]) == len(provenance["verifier.npz"]["features"][stage])


def test_only_the_export_writes_files_and_it_records_what_they_were_made_from(toy):
    toy.run()
    assert not toy.shipped.exists()
    toy.ship()
    assert contents(toy.shipped).keys() == {"encoder.npz", "verifier.npz", PROVENANCE}
    record = json.loads((toy.shipped / PROVENANCE).read_bytes())["verifier.npz"]
    assert record["fitted_with"] == {"encoder.npz": hashlib.sha256(b"one").hexdigest()}
    assert record["features"] == {"word": ["a", "b"]}
    steps = record["made_from"]["steps"]
    assert list(steps) == ["corpus", "encoder", "verifier"]
    assert list(steps["corpus"]["data"]) == ["speech"]
    assert steps["encoder"]["config"]["whistles"] == 1


def test_nothing_is_exported_while_an_earlier_step_is_out_of_date(toy):
    toy.run()
    toy.recording.write_text("two")
    with pytest.raises(FitError, match="corpus must run first, because its data changed"):
        toy.ship()
    assert not toy.shipped.exists()


def test_a_new_encoder_is_not_exported_beside_the_old_verifier(toy):
    toy.run()
    toy.ship()
    before = contents(toy.shipped)
    toy.recording.write_text("two")
    assert toy.run(keep=["verifier"]) == ["corpus", "encoder"]
    with pytest.raises(FitError, match=r"verifier\.npz was fitted with another encoder\.npz"):
        toy.ship(keep=["verifier"])
    assert contents(toy.shipped) == before


def test_a_verifier_is_fitted_again_for_other_features_and_the_kept_encoder_keeps_its_record(toy):
    toy.run()
    toy.ship()
    before = json.loads((toy.shipped / PROVENANCE).read_bytes())
    toy.recording.unlink()
    toy.change("verifier", features={"word": ("b", "a")})
    with pytest.raises(FitError, match="other features"):
        toy.ship(keep=["encoder", "verifier"])
    assert toy.run(keep=["encoder"]) == ["verifier"]
    toy.ship(keep=["encoder"])
    after = json.loads((toy.shipped / PROVENANCE).read_bytes())
    assert after["encoder.npz"] == before["encoder.npz"]
    assert after["verifier.npz"]["features"] == {"word": ["b", "a"]}


def test_a_file_that_was_swapped_or_lost_is_noticed(toy):
    toy.run()
    toy.ship()
    (toy.shipped / "encoder.npz").write_text("another")
    assert list(mismatches(toy.shipped, toy.steps.values())) == [
        "encoder.npz is not the file that provenance.json describes",
        "verifier.npz was fitted with another encoder.npz",
    ]
    (toy.shipped / "encoder.npz").unlink()
    (toy.shipped / PROVENANCE).unlink()
    assert list(mismatches(toy.shipped, toy.steps.values())) == [
        "encoder.npz is missing",
        "verifier.npz has no record in provenance.json",
    ]
