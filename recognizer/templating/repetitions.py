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
    clear_pause: int = 25
    """Pieces that sound unlike each other are still repetitions if this many frames of quiet lie between them."""
    max_length_ratio: float = 1.7
    """The longest of such pieces may be this many times as long as the shortest."""
    min_frames_per_word: int = 14
    """If the text has several words, such a piece is at least this long for each, or it may be just one of them."""


_CONFIG = RepetitionConfig()


class Repetitions(NamedTuple):
    """How a take divides into repetitions."""

    spans: list[tuple[int, int]]
    """The (start, end) frames of each repetition. There is one, unless there clearly are several."""
    parts: int
    """The number of sounds that are separated by pauses, whether or not they are alike."""
    alike: bool = True
    """False if the take was split on the evidence of its pauses and lengths alone."""


def split_repetitions(take: Trimmed, words: int | None = None) -> Repetitions:
    """Split a take at all its pauses, or failing that at only the longer ones, until the pieces are alike.

    If they never are, clear pauses between pieces of like length are enough. `words` is how many words one repetition
    has, if that is known.
    """
    runs = [run for run in loud_runs(take.frames, _CONFIG.min_pause) if run[1] - run[0] >= _CONFIG.min_frames]
    lengths = np.unique(_gaps(runs))
    thresholds = lengths[1:][np.argsort(lengths[:-1] / lengths[1:])]
    for shortest in [*lengths[:1], *thresholds][: _CONFIG.max_attempts]:
        spans = _joined(runs, shortest)
        if _alike([trim(take.frames[start:end]) for start, end in spans]):
            return Repetitions(spans, len(runs))
    speech = [(start, end) for start, end in runs if start < take.end and end > take.start]
    clear = np.unique([gap for gap in _gaps(speech) if gap >= _CONFIG.clear_pause])
    # A phrase may have clear pauses of its own, so there the longest are tried first.
    for shortest in clear[::-1][: _CONFIG.max_attempts] if words and words > 1 else clear[:1]:
        if _could_be_repetitions(spans := _joined(speech, shortest), words):
            return Repetitions(spans, len(runs), alike=False)
    return Repetitions([(take.start, take.end)], len(runs))


def _gaps(runs: list[tuple[int, int]]) -> np.ndarray:
    return np.array([after[0] - before[1] for before, after in itertools.pairwise(runs)])


def _joined(runs: list[tuple[int, int]], shortest_pause: int) -> list[tuple[int, int]]:
    """Join the runs that are fewer than `shortest_pause` frames apart."""
    boundaries = [0, *(np.flatnonzero(_gaps(runs) >= shortest_pause) + 1), len(runs)]
    return [(runs[first][0], runs[end - 1][1]) for first, end in itertools.pairwise(boundaries)]


def _could_be_repetitions(spans: list[tuple[int, int]], words: int | None) -> bool:
    """Return whether pieces are of like length, and cannot be the words of one repetition that was said slowly."""
    lengths = [end - start for start, end in spans]
    if max(lengths) > _CONFIG.max_length_ratio * min(lengths):
        return False
    if words is None:  # a template's word may be two, such as "new york"
        return len(spans) > 2
    long_enough = words == 1 or min(lengths) >= words * _CONFIG.min_frames_per_word
    return long_enough and (len(spans) > words or words > 2)


def _alike(pieces: list[Trimmed]) -> bool:
    """Return whether each piece is close, in length and in DTW distance, to the piece of median length."""
    tokens = sorted((piece.frames[piece.start : piece.end] @ load_background().projection for piece in pieces), key=len)
    median = tokens.pop(len(tokens) // 2)
    return all(0.5 < len(token) / len(median) < 2 and dtw(token, median).distance < ALIKE for token in tokens)
