"""Rapid match through the library, on the starter's synthetic voice."""

from dataclasses import replace

import numpy as np
import pytest

from recognizer import Grammar, Profile, Recognizer, Word
from recognizer.config import load_config
from recognizer.matchers.rapid import matcher
from recognizer.profile.store import Store
from recognizer.search.graph import Arc, SearchGraph
from recognizer.templating.model import TemplateModel


def words(events):
    return [event for event in events if isinstance(event, Word)]


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("grammar", [False, True])
def test_the_same_words_come_later_by_the_look_ahead(voice, demo, starter, grammar, noise):
    samples = voice.samples + np.random.default_rng(0).normal(0, noise, len(voice.samples)).astype("f4")

    def hear(mode):
        syntax = Grammar.load(demo.grammar) if grammar else None
        recognizer = Recognizer(Profile(starter), syntax, rate=voice.rate, rapid_match=mode)
        return words(recognizer.feed(samples) + recognizer.finish())

    full, rapid = hear("off"), hear("on")
    assert [word.word for word in rapid] == [word.word for word in full] == demo.words
    assert np.median([a.emitted - b.emitted for a, b in zip(rapid, full, strict=True)]) == pytest.approx(0.22, abs=0.03)


def test_block_size_changes_nothing_and_emitted_is_honest(voice, starter):
    recognizer, events, block = Recognizer(Profile(starter), rate=voice.rate, rapid_match="on"), [], 160
    for start in range(0, len(voice.samples), block):
        for word in words(recognizer.feed(voice.samples[start : start + block])):
            assert word.emitted == pytest.approx((start + block) / voice.rate, abs=0.011)
            events.append(word)
    assert events + words(recognizer.finish()) == words(voice.hear(voice.samples, profile=starter, rapid_match="on"))


def test_a_later_start_reads_the_cache(starter, monkeypatch):
    model = TemplateModel.load(Store(starter))
    built = matcher.clusters_of(model)
    monkeypatch.delattr(matcher.Clusters, "of")
    cached = matcher.clusters_of(model)
    for a, b in zip((*built.groups, built.pool), (*cached.groups, cached.pool), strict=True):
        np.testing.assert_array_equal(a, b, strict=True)


@pytest.mark.parametrize(
    ("mode", "nodes", "each", "expected"),
    [("auto", 1, 1000, True), ("auto", 10, 100, False), ("on", 1, 2, True), ("off", 1, 1000, False)],
)
def test_auto_counts_the_words_that_compete(mode, nodes, each, expected):
    arcs = [Arc(n % nodes, 0, n, 0, 1, 0, 0, 0, n) for n in range(nodes * each)]
    config = replace(load_config().recognition, rapid_match=mode)
    assert matcher.wanted(SearchGraph.of(nodes, arcs, [], len(arcs)), config) == expected
