"""Rapid match against the paper's formulas, and inside the search."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import laplace

from recognizer.kernels.distances import ReferenceFrames
from recognizer.matchers.rapid.entry import ListedSearch
from recognizer.matchers.rapid.groups import Clusters
from recognizer.matchers.rapid.shortlist import (
    BUCKETS_PER_NAT,
    LOOKAHEAD,
    Limits,
    RapidMatch,
    forget,
    list_words,
    pool_of,
)
from recognizer.search.graph import Arc, SearchGraph
from recognizer.search.hypothesis import PAUSE
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions

WORDS, HEAD, DIMENSIONS = 120, 16, 8


@pytest.fixture(scope="module")
def vocabulary():
    """Words of one to six steady sounds. Node 0 may start any, and node 1 the even ones at a price."""
    rng = np.random.default_rng(0)
    sounds = rng.normal(0, 1, (30, DIMENSIONS))
    words = [np.repeat(sounds[rng.integers(30, size=1 + n % 6)], 4, axis=0) for n in range(WORDS)]
    frames = np.concatenate([np.zeros((HEAD, DIMENSIONS)), *words]).astype("f4")
    frames += rng.normal(0, 0.1, frames.shape).astype("f4")
    edges = HEAD + np.cumsum([0, *map(len, words)])
    arcs = [Arc(0, 0, n, edges[n], len(words[n]), 0.5, 0.1, 0.1, n) for n in range(WORDS)]
    arcs += [arc._replace(source=1, cost=0.5 + arc.label / 64) for arc in arcs[::2]]
    graph = SearchGraph.of(2, [*arcs, Arc(0, 0, PAUSE, 0, 1, 0, 0, np.inf)], [], WORDS)
    return SimpleNamespace(frames=frames, edges=edges, graph=graph, clusters=Clusters.of(frames, edges))


def plain_buckets(vocabulary, means, deviations, window, nodes, limits):
    """Each surviving arc's combined score in buckets, relative to the best node."""
    smooth = window.reshape(3, 4, -1).mean(axis=1)
    scores = -laplace.logpdf(smooth[:, None], means, deviations).sum(axis=2)
    scores -= scores.min(axis=1, keepdims=True)
    groups, arcs, buckets = vocabulary.clusters.groups, vocabulary.graph.arcs, {}
    for densities, length, first, end in groups.models:
        score = np.mean([scores[i, densities[i]] for i in range(length)])
        for arc in np.flatnonzero(np.isin(arcs["template"], groups.members[first:end])) if score < limits.group else []:
            language = limits.language * (nodes[arcs["source"][arc]] + arcs["cost"][arc] - 0.5)
            if (bucket := int(score * BUCKETS_PER_NAT) + language * BUCKETS_PER_NAT) < limits.word * BUCKETS_PER_NAT:
                buckets[arc] = min(int(bucket), buckets.get(arc, np.inf))
    return buckets


@pytest.mark.parametrize("nodes", [(0, np.inf), (np.inf, 0), (1, 0)])
@pytest.mark.parametrize(
    "limits", [Limits(6.0, 99.0, 2.0, 999), Limits(99.0, 8.0, 2.0, 999), Limits(20.0, 25.0, 2.0, 7)]
)
def test_the_list_is_the_papers(vocabulary, nodes, limits):
    rng, clusters = np.random.default_rng(1), vocabulary.clusters
    means = rng.permutation(vocabulary.frames[HEAD:])[: clusters.groups.models["densities"].max() + 1]
    deviations = rng.uniform(0.4, 0.8, means.shape)
    rapid = RapidMatch.of(clusters.groups, pool_of(means, deviations), limits, vocabulary.graph)
    search = Search(vocabulary.graph, SearchOptions(), ReferenceFrames.of(vocabulary.frames, HEAD))
    search.restart(0, np.float32(nodes))
    forget(rapid)
    for j in (*vocabulary.edges[4:8], *range(300, 305)):
        buckets = plain_buckets(vocabulary, means, deviations, vocabulary.frames[j : j + 12], nodes, limits)
        last = max(sorted(buckets.values())[: limits.size], default=0)
        count = list_words(rapid, vocabulary.graph, search.state, vocabulary.frames, j)
        assert sorted(rapid.listed[:count, 0]) == sorted(arc for arc, bucket in buckets.items() if bucket <= last)


def test_groups_share_densities_and_short_words_have_short_models(vocabulary):
    models, members = vocabulary.clusters.groups
    owners = np.repeat(np.arange(len(models)), models["end"] - models["first"])
    assert set(members) == set(range(WORDS))
    assert np.bincount(members).max() > 1
    assert np.bincount(owners).max() > 1
    assert set(models["length"][owners[members % 6 == 0]]) == {1}
    assert set(models["length"][owners[members % 6 == 5]]) == {3}


def test_the_search_starts_few_words_and_finds_the_same_in_any_blocks(vocabulary):
    rng, edges, clusters = np.random.default_rng(2), vocabulary.edges, vocabulary.clusters
    said = [n for n in rng.permutation(WORDS) if n % 6 > 2][:20]
    frames = np.concatenate([*(vocabulary.frames[edges[n] : edges[n + 1]] for n in said), np.zeros((30, DIMENSIONS))])
    frames, references = (
        (frames + rng.normal(0, 0.15, frames.shape)).astype("f4"),
        ReferenceFrames.of(vocabulary.frames, HEAD),
    )

    def run(block):
        limits = Limits(20.0, 25.0, 2.0, 10)
        rapid = RapidMatch.of(clusters.groups, clusters.pool, limits, vocabulary.graph)
        search = ListedSearch(vocabulary.graph, SearchOptions(beam=8.0, hold=2), references, rapid)
        search.restart(0, np.float32([0, np.inf]))
        while search.frame < len(frames) - LOOKAHEAD:
            search.advance(frames[search.frame :][: block + LOOKAHEAD])
            assert search.state.counters[0]["active"] < WORDS / 2
        return search.partial_result().words

    assert [span.label for span in run(1)] == said
    assert run(1) == run(5) == run(1000)
