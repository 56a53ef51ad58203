"""Undoing a removal, and a profile as one file."""

import time
import zipfile

import pytest

from recognizer import ProfileError
from recognizer.profile.archive import export_profile, import_profile
from recognizer.profile.store import Store
from recognizer.profile.trash import KEPT_DAYS


@pytest.fixture
def store(starter):
    return Store(starter)


def test_removals_come_back_the_latest_first(store):
    before = set(store.takes())
    for word in ("lamp", "stop"):
        store.discard(store.takes_holding([word]), recoverable=True)
    assert [word in take.words for word in ("stop", "lamp") for take in store.restore()[:1]] == [True, True]
    assert set(store.takes()) == before and all(len(store.audio(take)[0]) for take in before)
    with pytest.raises(ProfileError, match="nothing was removed"):
        store.restore()


@pytest.mark.parametrize("days", [0, KEPT_DAYS + 1])
def test_they_go_for_good_when_erased_or_old(store, monkeypatch, days):
    store.discard(takes := store.takes_holding(["stop"]), recoverable=True)
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + days * 86_400)
    store.add([]) if days else store.erase_removed()
    assert not any((store.folder / f"recordings/{take.id}.flac").exists() for take in takes)


def test_an_export_imports_whole_and_once(store, tmp_path):
    export_profile(store, path := tmp_path / "me.zip")
    assert import_profile(copy := Store(tmp_path / "copy"), path) == store.takes()
    assert import_profile(copy, path) == ()
    with pytest.raises(ProfileError, match="exists"):
        export_profile(store, path)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda name, data: data[:-50] if name.endswith(".flac") else data,
        lambda name, data: data.replace(b'"id": "', b'"id": "../../', 1) if name.endswith(".json") else data,
        lambda name, data: b"fLaC" + bytes(70_000_000) if name.endswith(".json") else data,
    ],
    ids=["cut short", "a path for an id", "a bomb"],
)
def test_a_bad_archive_adds_nothing(store, tmp_path, spoil):
    export_profile(store, tmp_path / "good.zip")
    with zipfile.ZipFile(tmp_path / "good.zip") as good, zipfile.ZipFile(tmp_path / "bad.zip", "w", 8) as bad:
        for name in good.namelist():
            bad.writestr(name, spoil(name, good.read(name)))
    with pytest.raises(ProfileError, match="damaged"):
        import_profile(copy := Store(tmp_path / "copy"), tmp_path / "bad.zip")
    assert not copy.exists()
