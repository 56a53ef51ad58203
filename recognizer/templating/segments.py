"""Segments: where the tokens of each word lie within the takes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from recognizer.templating.endpoints import Trimmed

IGNORED = -1
"""The label of a sound that the user has recorded so that it is ignored."""

_Key = TypeVar("_Key", bound=Hashable)


class Segment(NamedTuple):
    """Frames `start` to `end` of take number `take` hold the word `label`. Segments of one `group` share a template."""

    take: int
    label: int
    start: int
    end: int
    group: int = 0

    def token(self, takes: Sequence[Trimmed]) -> np.ndarray:
        """Return the segment's (n_frames, VECTOR_SIZE) frame vectors."""
        return takes[self.take].frames[self.start : self.end]


def group_by(segments: Iterable[Segment], key: Callable[[Segment], _Key]) -> dict[_Key, list[Segment]]:
    """Group segments by a key. Both the groups and their members keep the order in which they first appear."""
    groups = defaultdict(list)
    for segment in segments:
        groups[key(segment)].append(segment)
    return dict(groups)
