import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from recognizer.errors import ProfileError
from recognizer.profile import store as store_module
from recognizer.profile.store import INDEX, Store
from recognizer.profile.takes import Recording

WRITER = """
import itertools, os, signal, sys
import numpy as np
from recognizer.profile import Profile

folder, seed, takes, fatal = sys.argv[1], *map(int, sys.argv[2:])
calls, fsync = itertools.count(1), os.fsync
os.fsync = lambda fd: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == fatal else fsync(fd)
for number in range(seed, seed + takes):
    Profile(folder).enroll(f"w{number}", np.random.default_rng(number).uniform(-1, 1, 800), 8000)
    print(f"w{number}", flush=True)
"""


def recording(seed, words=("yes",), scale=0.5):
    return Recording(np.random.default_rng(seed).uniform(-scale, scale, 800).astype(np.float32), 8000, words, "a.wav")


def writer(store, seed, takes, fatal=0):
    command = [sys.executable, "-c", WRITER, *map(str, (store.folder, seed, takes, fatal))]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def intact_words(store):
    return [take.words[0] for take in store.takes() if store.audio(take)]


def snapshot(store):
    return {path: path.is_file() and path.read_bytes() for path in store.folder.rglob("*")}


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "profile")


def test_a_profile_of_format_1_opens_and_reading_writes_nothing(store):
    shutil.copytree(Path(__file__).parent / "format1", store.folder)
    before, takes = snapshot(store), store.takes()
    assert [(take.words, take.lesson) for take in takes] == [(("Café",), None), (("lamp", "new york"), 1), ((), None)]
    assert [np.abs(np.fft.rfft(store.audio(take)[0])).argmax() * 10 for take in takes] == [400, 600, 800]
    assert store.cache.load("templates", "key") is None
    assert snapshot(store) == before


@pytest.mark.parametrize("bits", [16, 24])
def test_audio_comes_back_exactly(store, bits):
    samples = (np.random.default_rng(0).integers(-99, 99, 9999) / 2 ** (bits - 1)).astype(np.float32)
    samples[0] = -1
    [take] = store.add([Recording(samples, 96000, ("yes",), "a.wav")])
    stored, rate = store.audio(take)
    assert (rate, stored.tolist()) == (96000, samples.tolist())


def test_float_audio_beyond_full_scale_is_not_clipped(store):
    loud = recording(0, scale=3)
    assert np.allclose(store.audio(*store.add([loud]))[0] * 4, loud.samples, atol=1e-6)


def test_a_batch_writes_the_index_once(store, monkeypatch):
    writes = []
    monkeypatch.setattr(store_module, "write_index", lambda _, takes: writes.append(len(takes)))
    store.add(map(recording, range(20)))
    assert writes == [20]


def test_an_interrupted_batch_keeps_what_it_had_read(store):
    def recordings():
        yield recording(0)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store.add(recordings())
    assert intact_words(store) == ["yes"]


def test_audio_with_two_transcripts_outlives_one(store):
    first, _ = store.add([recording(0), recording(0, ("no",))])
    store.discard([first])
    assert intact_words(store) == ["no"]


@pytest.mark.parametrize("existing", [False, True])
def test_everything_is_private(store, existing):
    if existing:
        store.folder.mkdir(0o755)
    store.add([recording(0)])
    store.cache.save("templates", "key", {})
    assert not [path for path in (store.folder, *store.folder.rglob("*")) if path.stat().st_mode & 0o077]


@pytest.mark.parametrize("fatal", range(1, 5))
def test_kill_9_at_any_step_keeps_the_confirmed_takes(store, fatal):
    store.add([recording(0)])
    process = writer(store, 1, 3, fatal=4 + fatal)
    confirmed = process.communicate()[0].split()
    assert (process.returncode, confirmed) == (-signal.SIGKILL, ["w1"])
    assert intact_words(store)[:2] == ["yes", "w1"]
    store.add([recording(9)])
    assert not list(store.folder.rglob("*partial"))


@pytest.mark.parametrize("fatal", range(4))
def test_a_full_disk_at_any_step_is_named_and_loses_nothing(store, monkeypatch, fatal):
    def fsync(_):
        if next(calls) >= fatal:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    store.add([recording(0)])
    calls = itertools.count()
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(ProfileError, match="no space left"):
        store.add([recording(1)])
    store.cache.save("templates", "key", {})
    assert intact_words(store)[0] == "yes"
    assert not list(store.folder.rglob("*partial"))


def test_two_enrollments_at_once_keep_every_take(store):
    processes = [writer(store, seed, 20) for seed in (0, 100)]
    confirmed = [word for process in processes for word in process.communicate()[0].split()]
    assert len(confirmed) == 40
    assert sorted(intact_words(store)) == sorted(confirmed)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-99], lambda data: data[:200] + data[200:][::-1]]
)
def test_a_damaged_take_is_named_and_enrolling_it_again_repairs_it(store, damage):
    [take] = store.add([recording(0)])
    [path] = store.folder.rglob("*.flac")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ProfileError, match=rf"'yes' from a\.wav.*cwr profile remove --profile \S+ --take {take.id}"):
        store.audio(take)
    assert store.add([recording(0)]) == ()
    assert intact_words(store) == ["yes"]


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (b'{"format": 2}', "upgrade cwr"),
        (b'{"format": 1, "takes": [', "damaged"),
        (b'{"format": 1, "takes": [{"id": "../../x", "words": [], "origin": "", "lesson": null}]}', "damaged"),
        (b"[]", "damaged"),
        (b"\xff\0", "damaged"),
    ],
)
def test_a_newer_or_damaged_index_is_refused_untouched(store, index, message):
    store.folder.mkdir()
    (store.folder / INDEX).write_bytes(index)
    for action in (store.takes, store.delete, lambda: store.add([recording(0)]), lambda: store.discard([])):
        with pytest.raises(ProfileError, match=message):
            action()
    assert snapshot(store) == {store.folder / INDEX: index}


def test_no_profile_names_the_way_to_one(store, monkeypatch):
    with pytest.raises(ProfileError, match=f"cwr-enroll --profile {store.folder} WORD"):
        store.takes()
    store.add([recording(0)])
    monkeypatch.chdir(store.folder.parent)
    with pytest.raises(ProfileError, match=r"write \./profile"):
        Store(store.folder.parent / "elsewhere" / "profile").takes()


def test_a_place_that_cannot_be_written_is_named(store):
    store.folder.write_text("a file")
    with pytest.raises(ProfileError, match="cannot write to the profile"):
        store.add([recording(0)])
    store.cache.save("templates", "key", {})


def test_a_read_only_profile_can_be_used(store):
    store.add([recording(0)])
    for folder in (store.folder / "recordings", store.folder):
        folder.chmod(0o500)
    store.cache.save("templates", "key", {})
    assert intact_words(store) == ["yes"]


def test_deleting_leaves_only_what_cwr_did_not_write(store):
    store.add([recording(0)])
    store.cache.save("templates", "key", {})
    (store.folder / "notes.txt").write_text("mine")
    store.delete()
    assert snapshot(store) == {store.folder / "notes.txt": b"mine"}


def test_the_cache_returns_what_was_saved_unless_stale_or_damaged(store):
    store.add([recording(0)])
    store.cache.save("templates", "key", {"cells": np.arange(999), "file": np.array(["é"])})
    loaded = store.cache.load("templates", "key")
    assert {name: array.tolist() for name, array in loaded.items()} == {"cells": [*range(999)], "file": ["é"]}
    assert store.cache.load("templates", "another") is None
    [path] = store.folder.rglob("*.npz")
    data = path.read_bytes()
    for damaged in (b"", data[:-30], data[:999] + b"x" + data[1000:]):
        path.write_bytes(damaged)
        assert store.cache.load("templates", "key") is None
