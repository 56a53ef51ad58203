"""Builds the templates of a profile from the frame vectors of its takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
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

_SAME_WORD_DISTANCE = 1.3
"""A token that is within this DTW distance of a template is taken to be that template's word."""

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""A function that is given the items of a long job and its name, and yields the items while showing progress."""


def quietly(items: Sequence[Any], name: str) -> Iterable[Any]:
    """The `Progress` that shows nothing."""
    return items


Aligner = Callable[[Sequence[Trimmed], Mapping[int, Sequence[int]], Sequence[Segment], Progress], list[Segment]]
"""A function that finds the words in the phrases. Its first three arguments are those of `align_phrases`."""


def align_afresh(
    takes: Sequence[Trimmed], phrases: Mapping[int, Sequence[int]], isolated: Sequence[Segment], progress: Progress
) -> list[Segment]:
    """The `Aligner` that runs every round of `align_phrases`."""
    rounds = align_phrases(takes, phrases, isolated)
    return [next(rounds) for _ in progress(range(ROUNDS), "Aligning phrases")][-1]


class Templates(NamedTuple):
    """All of a profile's templates, with their frames concatenated. A word may have several templates."""

    projection: np.ndarray
    """The speaker's (VECTOR_SIZE, FEATURE_SIZE) projection from frame vectors to search features."""
    labels: np.ndarray
    """(n_templates,): the label of each template's word, or `IGNORED`."""
    offsets: np.ndarray
    """(n_templates + 1,): template `t` has the frames from `offsets[t]` up to `offsets[t + 1]`."""
    counts: np.ndarray
    """(n_templates,): the number of tokens that each template was averaged from."""
    vectors: np.ndarray
    """(n_frames, VECTOR_SIZE): the frame vectors."""
    background_distances: np.ndarray
    """(n_frames,): each frame's distance to the nearest entry of the background codebook."""
    stddevs: np.ndarray
    """(n_frames,): the RMS distance of the tokens from each frame, which is typically 1."""
    segments: np.ndarray
    """(n_tokens, 5): a `Segment` for each token. Its group is its first template, or -1 if it is an outlier."""


def build_templates(
    transcripts: Sequence[Sequence[int]],
    vectors: Sequence[np.ndarray],
    progress: Progress = quietly,
    combine: Combine = dba,
    align: Aligner = align_afresh,
) -> Templates:
    """Build templates from each take's word labels, in `transcripts`, and its (n_frames, VECTOR_SIZE) `vectors`.

    Phrases are segmented by forced alignment, and a take that repeats its word gives a token for each repetition. Each
    word's tokens are then clustered, and each cluster is averaged with `combine`. Isolated words and words from phrases
    get separate templates, since the latter are much shorter.
    """
    takes = [trim(frames) for frames in vectors]
    isolated = [
        Segment(n, labels[0], *span)
        for n, labels in enumerate(transcripts)
        if len(labels) == 1
        for span in split_repetitions(takes[n]).spans
    ]
    phrases = {n: labels for n, labels in enumerate(transcripts) if len(labels) > 1}
    fluent = align(takes, phrases, isolated, progress) if phrases else []

    by_word = group_by(isolated, lambda segment: segment.label)
    phrase_groups = _by_group(fluent)
    drafts = _average(takes, progress([*by_word.values(), *phrase_groups], "Comparing takes"), wccn([]), dba)
    projection = wccn(drafts)
    word_drafts = dict(zip(by_word, drafts, strict=False))
    groups = []
    for label, segments in by_word.items():
        groups += _by_group(cluster_variants(segments, word_drafts[label], projection))
    outliers = _outliers(takes, groups, word_drafts, projection)
    groups = [segments for segments in groups if segments[0] not in outliers] + phrase_groups
    numbered = [segment._replace(group=number) for number, segments in enumerate(groups) for segment in segments]
    numbered += [segment._replace(group=-1) for segment in outliers]

    groups += by_context(fluent)
    composites = _average(takes, progress(groups, "Averaging takes"), projection, combine)
    projection = wccn(composites)
    codebook = load_background().codebook @ projection
    to_codebook = [distances(composite.frames @ projection, codebook).min(axis=1) for composite in composites]
    return Templates(
        projection=projection,
        labels=np.array([segments[0].label for segments in groups]),
        offsets=np.cumsum([0] + [len(composite.frames) for composite in composites]),
        counts=np.array([len(segments) for segments in groups]),
        vectors=np.concatenate([composite.frames for composite in composites]),
        background_distances=np.concatenate(to_codebook),
        stddevs=np.concatenate([composite.stddevs(projection) for composite in composites]),
        segments=np.array(sorted(numbered, key=lambda segment: (segment.take, segment.start))),
    )


def _average(
    takes: Sequence[Trimmed], groups: Iterable[list[Segment]], projection: np.ndarray, combine: Combine
) -> list[Composite]:
    return [Composite.of([segment.token(takes) for segment in segments], projection, combine) for segments in groups]


def _by_group(segments: Iterable[Segment]) -> list[list[Segment]]:
    return list(group_by(segments, lambda segment: (segment.label, segment.group)).values())


def _outliers(
    takes: Sequence[Trimmed], groups: list[list[Segment]], drafts: dict[int, Composite], projection: np.ndarray
) -> set[Segment]:
    """Return the tokens that are alone in their cluster and would do harm as templates: mere noise, or another word."""
    outliers = set()
    for segment, *others in groups:
        if others or len(drafts[segment.label].parts) < 3:
            continue
        frames = segment.token(takes) @ projection
        competitors = (
            draft.frames
            for label, draft in drafts.items()
            if label != segment.label and 0.5 < len(draft.frames) / len(frames) < 2
        )
        distances_to_others = (dtw(frames, competitor @ projection).distance for competitor in competitors)
        if takes[segment.take].silent or any(distance < _SAME_WORD_DISTANCE for distance in distances_to_others):
            outliers.add(segment)
    return outliers
