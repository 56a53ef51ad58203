"""Tokens: the stretches of takes that each hold one word."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from recognizer.templating.endpoints import Trimmed

IGNORED = -1
"""The label of a sound to ignore."""

_Key = TypeVar("_Key", bound=Hashable)


class Segment(NamedTuple):
    """Frames `start` to `end` of a take hold the word `label`, in the way of its `group`."""

    take: int
    label: int
    start: int
    end: int
    group: int = 0

    def token(self, takes: Sequence[Trimmed]) -> np.ndarray:
        return takes[self.take].frames[self.start : self.end]


def group_by(cuts: Iterable[Segment], key: Callable[[Segment], _Key]) -> dict[_Key, list[Segment]]:
    gathered = defaultdict(list)
    for cut in cuts:
        gathered[key(cut)].append(cut)
    return dict(gathered)
