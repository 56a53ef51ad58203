"""Finds the words in takes of whole phrases, by embedded Viterbi training from a flat start: align, average, repeat.

Two things keep the boundaries from sticking where they started. The first templates have only a few frames, so they can
learn no more than a word's outline. And each phrase is aligned with templates that leave its own tokens out, or else a
rare word would always find its own mistake to be the best match.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.kernels.distances import SILENCE_FRAMES, ReferenceFrames
from recognizer.search.graph import Arc, SearchGraph
from recognizer.search.hypothesis import PAUSE, WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.templating.clustering import cluster_variants
from recognizer.templating.composite import Composite, dba, stretched, wccn
from recognizer.templating.endpoints import Trimmed
from recognizer.templating.segments import Segment, group_by


@dataclass(frozen=True)
class AlignmentConfig:
    """The schedule of the rounds of alignment, and the search's settings."""

    outline_lengths: tuple[int, ...] = (2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7)
    """The number of frames in every template, for each of the first rounds."""
    whole_rounds: int = 4
    """The rounds that follow, with one full-length template for each word."""
    variant_rounds: int = 3
    """The last rounds, with several templates for each word."""
    warp_penalty: float = 0.03
    """The cost of a repeat or a skip. It is low because the words are known, and their lengths are what is sought."""
    margin: int = 4
    """The frames beyond the endpoints that the first and last words may take. With more they learn the breath."""
    max_changes: float = 0.05
    """An earlier alignment is extended only if the takes added and removed since are at most this share of it."""
    min_tokens: int = 3
    """It must also hold this many tokens of each word of the new phrases."""


_CONFIG = AlignmentConfig()
ROUNDS = len(_CONFIG.outline_lengths) + _CONFIG.whole_rounds + _CONFIG.variant_rounds
"""The number of segmentations that `align_phrases` yields."""


class _Group(NamedTuple):
    segments: list[Segment]
    composite: Composite


def align(
    frames: np.ndarray, choices: Sequence[Sequence[np.ndarray]], repeat: float, skip: float
) -> list[WordHypothesis]:
    """Force-align (n_frames, n_features) `frames` to one template of `choices[0]`, then of `choices[1]`, and so on.

    Pauses may come anywhere. `repeat` and `skip` are the time-distortion penalties. Each hypothesis is labelled with
    the index of the template chosen. The result is empty if there are too few frames for all the words.
    """
    nodes = len(choices) + 1
    arcs = [Arc(node, node, PAUSE, first=0, length=1, cost=0, repeat=0, skip=np.inf) for node in range(nodes)]
    references = [np.zeros((SILENCE_FRAMES, frames.shape[1]), np.float32)]
    first = SILENCE_FRAMES
    for node, templates in enumerate(choices):
        for number, template in enumerate(templates):
            arcs.append(Arc(node, node + 1, number, first, len(template), 0, repeat, skip))
            references.append(template)
            first += len(template)
    start_scores = np.array([0] + [np.inf] * len(choices), np.float32)
    packed = ReferenceFrames.of(np.concatenate(references), SILENCE_FRAMES)
    search = Search(SearchGraph.of(nodes, arcs, []), SearchOptions(), packed)
    search.restart(0, start_scores)
    search.advance(frames)
    return [word for best in search.n_best(start_scores[::-1].copy()) for word in best.words]


def align_phrases(
    takes: Sequence[Trimmed], phrases: Mapping[int, Sequence[int]], isolated: Sequence[Segment]
) -> Iterator[list[Segment]]:
    """Yield a better segmentation of the phrases after each of `ROUNDS` rounds.

    `phrases` maps the index of a take to the labels of its words. `isolated` are the segments of words that were
    recorded alone, which guide the alignment.
    """
    segments = [segment for take, labels in phrases.items() for segment in _uniform_segments(take, labels, takes[take])]
    by_word = group_by(isolated, lambda segment: segment.label)
    isolated_tokens = {label: [segment.token(takes) for segment in members] for label, members in by_word.items()}
    projection = wccn([])
    for length in _CONFIG.outline_lengths:
        groups = []
        for label, members in group_by(segments, lambda segment: segment.label).items():
            tokens = [segment.token(takes) for segment in members] + isolated_tokens.get(label, [])
            groups.append(_Group(members, Composite.outline(tokens, length)))
        projection = wccn(group.composite for group in groups)
        segments = _realign(takes, segments, groups, isolated_tokens, projection, repeat=0, skip=np.inf)
        yield segments
    for step in range(_CONFIG.whole_rounds + _CONFIG.variant_rounds):
        groups = _groups(takes, segments, projection)
        if step == _CONFIG.whole_rounds:
            segments = [segment for group in groups for segment in cluster_variants(*group, projection)]
            segments.sort(key=lambda segment: (segment.take, segment.start))
            groups = _groups(takes, segments, projection)
        projection = wccn(group.composite for group in groups)
        penalty = _CONFIG.warp_penalty
        segments = _realign(takes, segments, groups, isolated_tokens, projection, repeat=penalty, skip=penalty)
        yield segments


def extend_alignment(
    takes: Sequence[Trimmed], phrases: Mapping[int, Sequence[int]], kept: list[Segment], changes: int
) -> list[Segment] | None:
    """Segment the phrases by keeping an earlier alignment of most of them, and aligning the rest to its templates.

    `changes` is the number of takes that were added or removed since. The result is None if `kept` is too little to go
    by, so that all the phrases must be aligned afresh.
    """
    aligned, counts = {segment.take for segment in kept}, Counter(segment.label for segment in kept)
    new = [
        one for take in phrases if take not in aligned for one in _uniform_segments(take, phrases[take], takes[take])
    ]
    if changes > _CONFIG.max_changes * len(aligned) or any(counts[one.label] < _CONFIG.min_tokens for one in new):
        return None
    if new:
        groups, penalty = _groups(takes, kept, wccn([])), _CONFIG.warp_penalty
        new = _realign(takes, new, groups, {}, wccn(group.composite for group in groups), penalty, penalty)
    return sorted(kept + new, key=lambda segment: segment.take)


def _uniform_segments(take: int, labels: Sequence[int], trimmed: Trimmed) -> list[Segment]:
    edges = np.linspace(trimmed.start, trimmed.end, len(labels) + 1).astype(int).tolist()
    return [Segment(take, label, edges[i], max(edges[i + 1], edges[i] + 1)) for i, label in enumerate(labels)]


def _groups(takes: Sequence[Trimmed], segments: list[Segment], projection: np.ndarray) -> list[_Group]:
    clusters = group_by(segments, lambda segment: (segment.label, segment.group)).values()
    return [
        _Group(members, Composite.of([segment.token(takes) for segment in members], projection)) for members in clusters
    ]


def _realign(
    takes: Sequence[Trimmed],
    segments: list[Segment],
    groups: list[_Group],
    isolated_tokens: Mapping[int, list[np.ndarray]],
    projection: np.ndarray,
    repeat: float,
    skip: float,
) -> list[Segment]:
    """Align each phrase again with the groups' templates. A phrase that cannot be aligned keeps its segments."""
    by_label: dict[int, list[_Group]] = {}
    for group in groups:
        by_label.setdefault(group.segments[0].label, []).append(group)
    realigned = []
    for take, members in group_by(segments, lambda segment: segment.take).items():
        options = [
            _held_out_templates(segment, by_label[segment.label], isolated_tokens.get(segment.label), projection)
            for segment in members
        ]
        choices = [[template @ projection for template in option.values()] for option in options]
        first = max(0, takes[take].start - _CONFIG.margin)
        features = takes[take].frames[first : takes[take].end + _CONFIG.margin] @ projection
        if not (hypotheses := align(features, choices, repeat, skip)):
            realigned += members
        for segment, word, option in zip(members, hypotheses, options, strict=False):
            chosen = list(option)[word.label]
            realigned.append(Segment(take, segment.label, first + word.start, first + word.end, chosen))
    return realigned


def _held_out_templates(
    segment: Segment, groups: list[_Group], isolated_tokens: list[np.ndarray] | None, projection: np.ndarray
) -> dict[int, np.ndarray]:
    """Return the templates of a segment's word, by group, with the segment's own token left out where possible."""
    options = {}
    for members, composite in groups:
        if segment not in members:
            options[members[0].group] = composite.frames
        elif len(composite.parts) > 1:
            options[segment.group] = composite.without(members.index(segment))
    own = groups[0].composite.frames
    return options or {segment.group: stretched(dba(isolated_tokens, projection), len(own)) if isolated_tokens else own}
