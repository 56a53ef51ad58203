"""Finding the words in takes of whole phrases: align with the one-pass search, average, and repeat.

Two things keep boundaries from sticking where they started. The first templates have only a few frames, so they can
learn no more than a word's outline. And a phrase is aligned with templates that leave its own tokens out; otherwise a
rare word would always find its own mistake the best match.
"""

from collections.abc import Iterator, Mapping, Sequence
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

_OUTLINE_LENGTHS = (2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7)
"""The frames of every template, in each of the first rounds."""
_WHOLE_ROUNDS, _GROUPED_ROUNDS = 4, 3
"""The rounds after those: with one full template a word, then with several."""
ROUNDS = len(_OUTLINE_LENGTHS) + _WHOLE_ROUNDS + _GROUPED_ROUNDS
_PENALTY = 0.03
"""For a repeat or a skip. It is low because the words are known, and their lengths are what is sought."""
_MARGIN = 4
"""Frames beyond the speech that its first and last words may take. With more they learn the breath before it."""


class _Group(NamedTuple):
    cuts: list[Segment]
    composite: Composite


def align(
    frames: np.ndarray, choices: Sequence[Sequence[np.ndarray]], repeat: float, skip: float
) -> list[WordHypothesis]:
    """Match feature frames to one of `choices[0]`, then one of `choices[1]` and so on, with pauses anywhere.

    Each span's label is the number of the template chosen. There are no spans if the frames are too few.
    """
    nodes = len(choices) + 1
    arcs = [Arc(node, node, PAUSE, 0, 1, 0, 0, np.inf) for node in range(nodes)]
    bank, first = [np.zeros((SILENCE_FRAMES, frames.shape[1]), np.float32)], SILENCE_FRAMES
    for node, templates in enumerate(choices):
        for number, template in enumerate(templates):
            arcs.append(Arc(node, node + 1, number, first, len(template), 0, repeat, skip))
            bank.append(template)
            first += len(template)
    only_first = np.array([0] + [np.inf] * len(choices), np.float32)
    search = Search(SearchGraph.of(nodes, arcs, []), SearchOptions(), first)
    search.restart(0, only_first)
    search.advance(ReferenceFrames.of(np.concatenate(bank), SILENCE_FRAMES), frames)
    spans = search.finalize(only_first[::-1])
    return spans if len(spans) == len(choices) else []


def align_phrases(
    takes: Sequence[Trimmed], phrases: Mapping[int, Sequence[int]], alone: Sequence[Segment]
) -> Iterator[list[Segment]]:
    """Better cuts, round after round, of the takes that `phrases` gives labels for. Words said `alone` guide them."""
    cuts = [cut for take, labels in phrases.items() for cut in _even_cuts(take, labels, takes[take])]
    guides = {label: [cut.token(takes) for cut in row] for label, row in group_by(alone, lambda cut: cut.label).items()}
    projection = wccn([])
    for length in _OUTLINE_LENGTHS:
        groups = [
            _Group(row, Composite.outline([cut.token(takes) for cut in row] + guides.get(label, []), length))
            for label, row in group_by(cuts, lambda cut: cut.label).items()
        ]
        projection = wccn(group.composite for group in groups)
        cuts = _recut(takes, cuts, groups, guides, projection, 0, np.inf)
        yield cuts
    for step in range(_WHOLE_ROUNDS + _GROUPED_ROUNDS):
        groups = _groups(takes, cuts, projection)
        if step == _WHOLE_ROUNDS:
            cuts = sorted(
                (cut for group in groups for cut in cluster_variants(*group, projection)),
                key=lambda cut: (cut.take, cut.start),
            )
            groups = _groups(takes, cuts, projection)
        projection = wccn(group.composite for group in groups)
        cuts = _recut(takes, cuts, groups, guides, projection, _PENALTY, _PENALTY)
        yield cuts


def _even_cuts(take: int, labels: Sequence[int], trimmed: Trimmed) -> list[Segment]:
    edges = np.linspace(trimmed.start, trimmed.end, len(labels) + 1).astype(int).tolist()
    return [Segment(take, label, edges[i], max(edges[i + 1], edges[i] + 1)) for i, label in enumerate(labels)]


def _groups(takes: Sequence[Trimmed], cuts: list[Segment], projection: np.ndarray) -> list[_Group]:
    rows = group_by(cuts, lambda cut: (cut.label, cut.group)).values()
    return [_Group(row, Composite.of([cut.token(takes) for cut in row], projection)) for row in rows]


def _recut(
    takes: Sequence[Trimmed],
    cuts: list[Segment],
    groups: list[_Group],
    guides: Mapping[int, list[np.ndarray]],
    projection: np.ndarray,
    repeat: float,
    skip: float,
) -> list[Segment]:
    by_label: dict[int, list[_Group]] = {}
    for group in groups:
        by_label.setdefault(group.cuts[0].label, []).append(group)
    better = []
    for take, row in group_by(cuts, lambda cut: cut.take).items():
        options = [_options(cut, by_label[cut.label], guides.get(cut.label), projection) for cut in row]
        choices = [[template @ projection for template in option.values()] for option in options]
        first = max(0, takes[take].start - _MARGIN)
        spans = align(takes[take].frames[first : takes[take].end + _MARGIN] @ projection, choices, repeat, skip)
        found = zip(row, spans, options, strict=False)
        better += [
            Segment(take, cut.label, first + span.start, first + span.end, list(option)[span.label])
            for cut, span, option in found
        ] or row
    return better


def _options(
    cut: Segment, groups: list[_Group], guides: list[np.ndarray] | None, projection: np.ndarray
) -> dict[int, np.ndarray]:
    """By group, the templates that may match a cut's word. They owe nothing to that cut if it can be helped."""
    options = {}
    for members, composite in groups:
        if cut not in members:
            options[members[0].group] = composite.frames
        elif len(composite.parts) > 1:
            options[cut.group] = composite.without(members.index(cut))
    own = groups[0].composite.frames
    return options or {cut.group: stretched(dba(guides, projection), len(own)) if guides else own}
