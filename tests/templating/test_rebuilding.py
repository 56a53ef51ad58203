"""What a change to a profile makes cwr compute again."""

import itertools
import shutil
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from recognizer import ProfileError
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording
from recognizer.templating import kept_alignment, model
from recognizer.templating.model import TemplateModel

PHRASES = list(itertools.permutations(["lamp", "seven", "open", "stop"], 3))


@pytest.fixture(scope="module")
def recording(voice):
    return lambda *words, lesson=None, gain=1: Recording(gain * voice.say(*words), voice.rate, words, "test", lesson)


@pytest.fixture(scope="module")
def built(recording, tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("built"))
    store.add([recording("lamp"), *(recording(*words) for words in PHRASES[:-2])])
    TemplateModel.load(store)
    return store.folder


@pytest.fixture
def store(built, tmp_path):
    return Store(shutil.copytree(built, tmp_path / "profile"))


@pytest.fixture
def work(monkeypatch):
    """`work()` gives how many takes were encoded, and how many full alignments were made."""
    monkeypatch.setattr(model, "extract_take", extract := Mock(wraps=model.extract_take))
    monkeypatch.setattr(kept_alignment, "align_afresh", align := Mock(wraps=kept_alignment.align_afresh))
    return lambda: (extract.call_count, align.call_count)


def templates(store, afresh=False):
    if afresh:
        store.cache.clear()
    return TemplateModel.load(store).templates


def same(one, other):
    return all(map(np.array_equal, one, other))


def test_lessons_and_new_words_encode_only_their_takes_and_give_what_a_full_build_gives(store, recording, work):
    for gain in (0.9, 0.8, 0.7):
        store.add([recording("lamp", lesson=1, gain=gain), recording("stop", lesson=1, gain=gain)])
        templates(store)
    store.discard_latest_lesson()
    store.add([recording("blinds")])
    rebuilt = templates(store)
    assert work() == (7, 0)
    assert same(rebuilt, templates(store, afresh=True))


def test_a_new_phrase_is_aligned_alone_as_a_full_build_aligns_it(store, recording, work):
    store.add([recording(*PHRASES[-1])])
    extended = templates(store).segments[-3:]
    assert work() == (1, 0)
    assert np.abs(extended - templates(store, afresh=True).segments[-3:])[:, :4].max() <= 2


def test_undoing_a_change_gives_the_earlier_templates(store, recording, work):
    before = templates(store)
    added = store.add([recording(*PHRASES[-1])])
    assert not same(templates(store), before)
    store.discard(added)
    assert same(templates(store), before)
    assert work() == (1, 0)


def test_a_removed_phrase_leaves_the_others_where_they_were(store, work):
    before = templates(store).segments
    store.discard(store.takes()[1:2], recoverable=True)
    assert np.array_equal(templates(store).segments[1:, 2:4], before[4:, 2:4])
    assert work() == (0, 0)


@pytest.mark.parametrize("added", [PHRASES[-2:], [("open", "blinds")]], ids=["many changes", "a new word"])
def test_the_phrases_are_aligned_afresh_when_the_kept_alignment_is_too_little_to_go_by(store, recording, work, added):
    for words in added:
        store.add([recording(*words)])
        templates(store)
    assert work() == (len(added), 1)


def test_what_is_computed_from_templates_is_not_reused_for_another_segmentation_of_the_same_takes(store):
    first = TemplateModel.load(store)
    other = replace(first, templates=first.templates._replace(segments=first.templates.segments + 1))
    assert [one.cached("n", lambda n=n: [np.array(n)]) for n, one in enumerate([first, first, other])] == [
        [0],
        [0],
        [2],
    ]


def test_nothing_that_was_computed_from_an_erased_take_is_kept(store):
    erased, other = store.takes()[1:3]
    store.erase([erased])
    names = {path.name for path in store.cache.folder.iterdir()}
    assert names == {f"{take.id}.vectors.npz" for take in store.takes()}
    store.cache.save(f"{erased.id}.vectors", "as by a build that was under way", {})
    store.discard([other], recoverable=True)
    assert erased.id not in store.cache.take_ids()


def test_damage_to_a_take_is_noticed_although_it_is_cached(store):
    loaded = TemplateModel.load(store)
    (store.folder / "recordings" / f"{loaded.takes[0].id}.flac").write_bytes(b"no")
    with pytest.raises(ProfileError, match="damaged"):
        loaded.trimmed()
