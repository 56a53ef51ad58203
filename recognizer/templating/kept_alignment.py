"""Reusing the last full alignment of a profile's phrases, which is by far the slowest step of building its templates.

Only a full alignment is ever stored, and phrases that were recorded since are aligned to that one at each build. So
errors cannot pile up from one change to the next, and undoing a change gives exactly the earlier templates.
"""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.templating.build import Progress, align_afresh
from recognizer.templating.cache import cache_key
from recognizer.templating.endpoints import Trimmed
from recognizer.templating.forced_alignment import extend_alignment
from recognizer.templating.segments import Segment, group_by

_NAME = "alignment"


def align_reusing(
    store: Store,
    listed: Sequence[Take],
    takes: Sequence[Trimmed],
    phrases: Mapping[int, Sequence[int]],
    isolated: Sequence[Segment],
    progress: Progress,
) -> list[Segment]:
    """An `Aligner`, once it has been given a profile's `store` and the takes as they are `listed` there.

    Takes from lessons do not guide the alignment, so a lesson never changes it.
    """
    in_phrases = {label for labels in phrases.values() for label in labels}
    guides = [one for one in isolated if one.label in in_phrases and listed[one.take].lesson is None]
    inputs = {_digest(listed[take]): take for take in (*phrases, *(guide.take for guide in guides))}
    if saved := store.cache.load(_NAME, cache_key(())):
        digests = saved["inputs"].tolist()
        kept = [
            Segment(take, phrases[take][place], *rest)
            for number, place, *rest in saved["segments"].tolist()
            if (take := inputs.get(digests[number])) is not None
        ]
        if segments := extend_alignment(takes, phrases, kept, changes=len(inputs.keys() ^ set(digests))):
            return segments
    segments = align_afresh(takes, phrases, guides, progress)
    arrays = {"inputs": np.array(list(inputs)), "segments": _rows(segments, list(inputs.values()))}
    store.cache.save(_NAME, cache_key(()), arrays, {listed[take].id for take in inputs.values()})
    return segments


def _digest(take: Take) -> str:
    return hashlib.sha256(repr(take.key).encode()).hexdigest()[:16]


def _rows(segments: Sequence[Segment], inputs: Sequence[int]) -> np.ndarray:
    """For each segment: its take's place among the `inputs`, its own place in that take, its start, end and group."""
    numbers = {take: number for number, take in enumerate(inputs)}
    by_take = group_by(segments, lambda segment: segment.take)
    return np.array(
        [
            (numbers[take], place, segment.start, segment.end, segment.group)
            for take, own in by_take.items()
            for place, segment in enumerate(own)
        ]
    )
