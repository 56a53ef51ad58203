"""Removing, restoring, erasing, renaming, lessons, and a profile as one file."""

import errno
import itertools
import os
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from recognizer import ProfileError
from recognizer.cli.main import main
from recognizer.profile.archive import export_profile, import_profile
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording
from recognizer.profile.trash import KEPT_DAYS


@pytest.fixture
def store(starter):
    return Store(starter)


def recording(seed, word="stop", lesson=None):
    samples = np.random.default_rng(seed).uniform(-0.5, 0.5, 800).astype(np.float32)
    return Recording(samples, 8000, (word,), f"lesson {lesson}" if lesson else "a.wav", lesson)


def audio_ids(store):
    return {path.name.partition(".")[0] for path in store.folder.glob("recordings/*")}


def fill_disk(monkeypatch, after, once=False):
    """Make fsync fail from its call number `after` on, or only at that call."""
    calls = itertools.count()

    def fsync(_):
        if (call := next(calls)) == after or (call > after and not once):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)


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


@pytest.mark.parametrize("once", [False, True])
@pytest.mark.parametrize("after", range(5))
def test_an_import_onto_a_full_disk_adds_nothing_and_says_so(store, tmp_path, monkeypatch, after, once):
    (other := Store(tmp_path / "other")).add(map(recording, range(3)))
    export_profile(other, tmp_path / "other.zip")
    before = store.takes(), audio_ids(store)
    fill_disk(monkeypatch, after, once)
    with pytest.raises(ProfileError, match=r"no space left.*nothing was added"):
        import_profile(store, tmp_path / "other.zip")
    assert (store.takes(), audio_ids(store)) == before


def test_an_enrollment_that_fills_the_disk_says_how_many_takes_it_kept(store, monkeypatch):
    before = len(store.takes())
    fill_disk(monkeypatch, 2, once=True)
    with pytest.raises(ProfileError, match="partway, with 2 takes added"):
        store.add(map(recording, range(5)))
    assert len(store.takes()) == before + 2


def test_imported_lessons_stay_apart_from_ours_and_from_each_other(store, tmp_path):
    other = Store(tmp_path / "other")
    ours = store.add([recording(0, lesson=1), recording(1, lesson=1)])
    theirs = [other.add([recording(seed, lesson=1)])[0].id for seed in (2, 3)]
    export_profile(other, tmp_path / "other.zip")
    assert [take.origin for take in import_profile(store, tmp_path / "other.zip")] == ["lesson 2", "lesson 3"]
    assert [[take.id for take in store.discard_latest_lesson()] for _ in theirs] == [theirs[1:], theirs[:1]]
    assert tuple(store.discard_latest_lesson()) == ours


def test_teachers_at_once_get_a_lesson_each_and_undo_one_each(store):
    with ThreadPoolExecutor(4) as pool:
        added = pool.map(lambda seed: store.add([recording(seed, lesson=1)]), range(4))
        assert sorted(take.lesson for (take,) in added) == [1, 2, 3, 4]
        undone = pool.map(lambda _: store.discard_latest_lesson(), range(4))
        assert sorted(take.lesson for (take,) in undone) == [1, 2, 3, 4]


def test_a_removed_lesson_keeps_its_number_for_when_it_comes_back(store):
    store.discard(store.add([recording(0, lesson=1)]), recoverable=True)
    later = store.add([recording(1, lesson=1)])
    store.restore()
    assert tuple(store.discard_latest_lesson()) == later


def test_a_removed_take_comes_back_under_its_words_latest_name(store):
    store.discard(store.add([recording(0, "STOP")]), recoverable=True)
    store.rename("stop", "halt")
    store.rename("halt", "lamp", merge=True)
    assert [take.words for take in store.restore()] == [("lamp",)]


@pytest.mark.parametrize("after", [0, 1])
def test_a_rename_on_a_full_disk_renames_nothing(store, monkeypatch, after):
    store.discard(store.add([recording(0)]), recoverable=True)
    with monkeypatch.context() as patch, pytest.raises(ProfileError, match="no space left"):
        fill_disk(patch, after)
        store.rename("stop", "halt")
    assert store.takes_holding(["stop"]) and store.restore()[0].words == ("stop",)


def test_merging_lists_a_recording_once_and_keeps_the_enrolled_take(tmp_path):
    store = Store(tmp_path / "profile")
    store.add([recording(0, "halt", lesson=1), recording(0, "stop"), recording(1, "halt")])
    store.discard(store.add([recording(2, "halt"), recording(2, "stop")]), recoverable=True)
    store.rename("halt", "stop", merge=True)
    store.restore()
    assert [(take.words, take.lesson) for take in store.takes()] == [(("stop",), None)] * 3


@pytest.mark.parametrize("action", [["erase"], ["remove", "--erase", "stop"]])
def test_erasing_deletes_the_audio_that_a_killed_enrollment_left(store, action):
    index = (store.folder / "profile.json").read_bytes()
    store.add([recording(0)])
    (store.folder / "profile.json").write_bytes(index)
    (store.folder / "recordings/a.cwr-partial").touch()
    assert main(["profile", "--profile", str(store.folder), *action]) == 0
    assert audio_ids(store) == {take.id for take in store.takes()}


@pytest.mark.parametrize("action", [["erase"], ["delete", "--yes"]])
def test_so_it_does_if_that_was_the_first_enrollment(store, action):
    (store.folder / "profile.json").unlink()
    assert main(["profile", "--profile", str(store.folder), *action]) == 0
    assert not audio_ids(store)


def test_enrolling_never_deletes_recordings_whose_index_was_mislaid(store):
    before = audio_ids(store)
    (store.folder / "profile.json").unlink()
    store.add([recording(0)])
    assert audio_ids(store) > before


def test_an_erased_take_cannot_come_back_through_an_earlier_removal(store):
    store.discard(store.add([recording(0), recording(1)]), recoverable=True)
    store.erase(erased := store.add([recording(0)]))
    assert erased[0].id not in audio_ids(store)
    assert len(store.restore()) == 1


def test_a_damaged_removal_can_be_erased_and_blocks_nothing(store):
    store.discard(removed := store.add([recording(0)]), recoverable=True)
    next(store.folder.glob("removed/*")).write_bytes(b"")
    store.rename("stop", "halt")
    assert store.erase_removed() == 1
    assert removed[0].id not in audio_ids(store)
