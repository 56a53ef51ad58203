import shutil

import numpy as np
import pytest

from recognizer import ProfileError
from recognizer.profile.store import Store
from recognizer.templating.model import TemplateModel


def test_a_later_start_reads_no_recording(starter, monkeypatch):
    first = TemplateModel.load(Store(starter))
    monkeypatch.delattr(Store, "audio")
    assert np.array_equal(TemplateModel.load(Store(starter)).templates.vectors, first.templates.vectors)


def test_a_damaged_cache_is_rebuilt(starter):
    shutil.rmtree(starter / "cache", ignore_errors=True)  # another NumPy may have made it, and rounded otherwise
    first, cache = TemplateModel.load(Store(starter)), starter / "cache" / "templates.npz"
    whole = cache.read_bytes()
    cache.write_bytes(whole[: len(whole) // 2])
    assert np.array_equal(TemplateModel.load(Store(starter)).templates.vectors, first.templates.vectors)
    assert len(cache.read_bytes()) == len(whole)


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
