"""Splitting a take in which the same thing is said several times."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.background import load_background
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import Trimmed, loud_runs, trim

ALIKE = 1.8
"""A DTW distance under the background projection. Two tokens of one word are seldom further apart than this, and
tokens of different words are seldom nearer."""


@dataclass(frozen=True)
class RepetitionConfig:
    """Where a take may be split."""

    min_pause: int = 15
    """The frames of quiet between repetitions. The stops and hesitations inside a word are shorter."""
    min_frames: int = 6
    """A shorter sound is not a repetition."""
    max_attempts: int = 6
    """The number of thresholds on the pause's length that are tried."""


_CONFIG = RepetitionConfig()


class Repetitions(NamedTuple):
    """How a take divides into repetitions."""

    spans: list[tuple[int, int]]
    """The (start, end) frames of each repetition. There is one, unless there clearly are several."""
    parts: int
    """The number of sounds that are separated by pauses, whether or not they are alike."""


def split_repetitions(take: Trimmed) -> Repetitions:
    """Split a take at all its pauses, or failing that at only the longer ones, until the pieces are alike."""
    runs = [run for run in loud_runs(take.frames, _CONFIG.min_pause) if run[1] - run[0] >= _CONFIG.min_frames]
    gaps = np.array([after[0] - before[1] for before, after in itertools.pairwise(runs)])
    lengths = np.unique(gaps)
    thresholds = lengths[1:][np.argsort(lengths[:-1] / lengths[1:])]
    for shortest in [*lengths[:1], *thresholds][: _CONFIG.max_attempts]:
        boundaries = [0, *(np.flatnonzero(gaps >= shortest) + 1), len(runs)]
        spans = [(runs[first][0], runs[end - 1][1]) for first, end in itertools.pairwise(boundaries)]
        if _alike([trim(take.frames[start:end]) for start, end in spans]):
            return Repetitions(spans, len(runs))
    return Repetitions([(take.start, take.end)], len(runs))


def _alike(pieces: list[Trimmed]) -> bool:
    """Return whether each piece is close, in length and in DTW distance, to the piece of median length."""
    tokens = sorted((piece.frames[piece.start : piece.end] @ load_background().projection for piece in pieces), key=len)
    median = tokens.pop(len(tokens) // 2)
    return all(0.5 < len(token) / len(median) < 2 and dtw(token, median).distance < ALIKE for token in tokens)
