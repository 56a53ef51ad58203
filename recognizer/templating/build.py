"""From a profile's takes to its templates."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.background import load_background
from recognizer.search.dtw import distances, dtw
from recognizer.templating.clustering import by_context, cluster_variants
from recognizer.templating.composite import Combine, Composite, dba, wccn
from recognizer.templating.endpoints import Trimmed, trim
from recognizer.templating.forced_alignment import ROUNDS, align_phrases
from recognizer.templating.repetitions import split_repetitions
from recognizer.templating.segments import Segment, group_by

_SAME_WORD = 1.3
"""A take that is closer than this to a template is a take of that word."""

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Yields the items of a long job, given with its name."""


def quietly(items: Sequence[Any], name: str) -> Iterable[Any]:
    return items


class Templates(NamedTuple):
    """Template `t` is of the word `labels[t]`, and has the frames `offsets[t]` to `offsets[t + 1]`."""

    projection: np.ndarray
    labels: np.ndarray
    offsets: np.ndarray
    counts: np.ndarray
    """The tokens that each was averaged from."""
    vectors: np.ndarray
    """Each frame's description."""
    background_distances: np.ndarray
    """For each frame, how far it is from general speech."""
    stddevs: np.ndarray
    """For each frame, how far from it takes lie: 1 is usual."""
    segments: np.ndarray
    """A row for each token, in the fields of `Segment`. Its group is its first template, or -1 if it was left out."""


def build_templates(
    transcripts: Sequence[Sequence[int]],
    vectors: Sequence[np.ndarray],
    progress: Progress = quietly,
    combine: Combine = dba,
) -> Templates:
    """Each take is the labels of its words, and its descriptions.

    Words said alone and words cut from phrases get separate templates, since the second are much shorter. A take
    that says its word several times gives a token for each.
    """
    takes = [trim(frames) for frames in vectors]
    alone = [
        Segment(n, labels[0], *span)
        for n, labels in enumerate(transcripts)
        if len(labels) == 1
        for span in split_repetitions(takes[n]).spans
    ]
    fluent: list[Segment] = []
    if phrases := {n: labels for n, labels in enumerate(transcripts) if len(labels) > 1}:
        rounds = align_phrases(takes, phrases, alone)
        for _ in progress(range(ROUNDS), "Aligning phrases"):
            fluent = next(rounds)

    def composite(cuts: list[Segment], combine: Combine = dba) -> Composite:
        return Composite.of([cut.token(takes) for cut in cuts], projection, combine)

    projection = wccn([])
    words, phrase_groups = list(group_by(alone, lambda cut: cut.label).values()), _by_group(fluent)
    drafts = [composite(cuts) for cuts in progress(words + phrase_groups, "Comparing takes")]
    projection = wccn(drafts)
    groups = _by_group(
        cut for cuts, draft in zip(words, drafts, strict=False) for cut in cluster_variants(cuts, draft, projection)
    )
    strays = _strays(takes, groups, dict(zip((cuts[0].label for cuts in words), drafts, strict=False)), projection)
    groups = [cuts for cuts in groups if cuts[0] not in strays] + phrase_groups
    kept = [cut._replace(group=number) for number, cuts in enumerate(groups) for cut in cuts]
    groups += by_context(fluent)
    composites = [composite(cuts, combine) for cuts in progress(groups, "Averaging takes")]
    sounds, projection = np.concatenate([composite.frames for composite in composites]), wccn(composites)
    common = load_background().codebook @ projection
    return Templates(
        projection,
        np.array([cuts[0].label for cuts in groups]),
        np.cumsum([0] + [len(composite.frames) for composite in composites]),
        np.array([len(cuts) for cuts in groups]),
        sounds,
        np.concatenate([distances(composite.frames @ projection, common).min(axis=1) for composite in composites]),
        np.concatenate([composite.stddevs(projection) for composite in composites]),
        np.array(sorted(kept + [cut._replace(group=-1) for cut in strays], key=lambda cut: (cut.take, cut.start))),
    )


def _by_group(cuts: Iterable[Segment]) -> list[list[Segment]]:
    return list(group_by(cuts, lambda cut: (cut.label, cut.group)).values())


def _strays(
    takes: Sequence[Trimmed], groups: list[list[Segment]], drafts: dict[int, Composite], projection: np.ndarray
) -> set[Segment]:
    """Takes that are unlike the rest of their word and would do harm as templates: mere noise, or another word."""
    strays = set()
    for cut, *others in groups:
        if others or len(drafts[cut.label].parts) < 3:
            continue
        frames = cut.token(takes) @ projection
        rivals = (
            draft.frames
            for label, draft in drafts.items()
            if label != cut.label and 0.5 < len(draft.frames) / len(frames) < 2
        )
        if takes[cut.take].silent or any(dtw(frames, rival @ projection).distance < _SAME_WORD for rival in rivals):
            strays.add(cut)
    return strays
