import shutil

import numpy as np
import pytest

from recognizer import ProfileError
from recognizer.profile.store import Store
from recognizer.templating import cache
from recognizer.templating.model import TemplateModel


def test_a_later_start_reads_no_recording(starter, monkeypatch):
    first = TemplateModel.load(Store(starter))
    monkeypatch.delattr(Store, "audio")
    assert np.array_equal(TemplateModel.load(Store(starter)).templates.vectors, first.templates.vectors)


def test_a_damaged_cache_is_rebuilt(starter):
    shutil.rmtree(starter / "cache", ignore_errors=True)  # another NumPy may have made it, and rounded otherwise
    first = TemplateModel.load(Store(starter))
    file = starter / "cache" / "templates.npz"
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    assert np.array_equal(TemplateModel.load(Store(starter)).templates.vectors, first.templates.vectors)
    assert len(file.read_bytes()) == len(whole)


@pytest.mark.parametrize("module", ["audio/samples.py", "profile/store.py", "search/step.py", "matchers/ele/memory.py"])
def test_the_cache_key_changes_with_the_code(module, tmp_path, monkeypatch):
    package = shutil.copytree(cache._PACKAGE, tmp_path / "package", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "_PACKAGE", package)
    monkeypatch.setattr(cache, "_code_digest", cache._code_digest.__wrapped__)
    before = cache.cache_key([])
    assert cache.cache_key([]) == before
    (package / module).write_bytes((package / module).read_bytes() + b"\n")
    assert cache.cache_key([]) != before


def test_a_damaged_take_is_named_and_the_rest_still_work(starter, caplog):
    store = Store(starter)
    damaged, *rest = store.takes()
    store.discard(rest[-1:])
    (starter / "recordings" / f"{damaged.id}.flac").write_bytes(b"no")
    assert TemplateModel.load(store).takes == tuple(rest[:-1])
    assert f"--take {damaged.id}" in caplog.text


def test_a_profile_with_no_words_says_how_to_enroll(starter):
    store = Store(starter)
    store.discard(store.takes())
    with pytest.raises(ProfileError, match="cwr-enroll --profile"):
        TemplateModel.load(store)
