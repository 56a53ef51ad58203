"""Whether a recording holds the same thing several times, and where."""

import itertools
from typing import NamedTuple

import numpy as np

from recognizer.frontend.background import load_background
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import Trimmed, loud_runs, trim

_PAUSE = 15
"""Frames. The stops and hesitations inside a word are shorter."""
_SHORTEST = 6
ALIKE = 1.8
"""Two sayings of one thing are seldom further apart than this, and two different things seldom nearer."""
_TRIES = 6


class Repetitions(NamedTuple):
    spans: list[tuple[int, int]]
    """The frames of each saying: one, unless there clearly are several."""
    parts: int
    """How many sounds there are with a pause between them."""


def split_repetitions(take: Trimmed) -> Repetitions:
    """Cut at all the pauses, or failing that at only the longer ones, until the pieces are alike."""
    runs = [run for run in loud_runs(take.frames, _PAUSE) if run[1] - run[0] >= _SHORTEST]
    gaps = np.array([after[0] - before[1] for before, after in itertools.pairwise(runs)])
    lengths = np.unique(gaps)
    steps = lengths[1:][np.argsort(lengths[:-1] / lengths[1:])]
    for shortest in [*lengths[:1], *steps][:_TRIES]:
        cuts = [0, *(np.flatnonzero(gaps >= shortest) + 1), len(runs)]
        spans = [(runs[first][0], runs[end - 1][1]) for first, end in itertools.pairwise(cuts)]
        if _alike([trim(take.frames[start:end]) for start, end in spans]):
            return Repetitions(spans, len(runs))
    return Repetitions([(take.start, take.end)], len(runs))


def _alike(pieces: list[Trimmed]) -> bool:
    """Whether each is like the one of middling length."""
    tokens = sorted((piece.frames[piece.start : piece.end] @ load_background().projection for piece in pieces), key=len)
    usual = tokens.pop(len(tokens) // 2)
    return all(0.5 < len(token) / len(usual) < 2 and dtw(token, usual).distance < ALIKE for token in tokens)
