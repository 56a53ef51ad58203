"""How far to trust the encoder with one voice, by leave-one-out on the profile's own takes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.search.dtw import dtw
from recognizer.second_pass.whisper import WIDTH

MAX_TOKENS = 60


class HeldOut(NamedTuple):
    """A token to test with. Its frames have the encoder's states, and then the first pass's search features."""

    label: int
    span: slice
    """The frames of its template."""
    copies: np.ndarray
    """(n_copies, n_frames, n_columns)"""
    contribution: np.ndarray
    """What those added to the sums of its template's frames."""


def whisper_weight(
    tokens: Sequence[HeldOut], sums: np.ndarray, counts: np.ndarray, project: Callable[[np.ndarray], np.ndarray]
) -> float:
    """The encoder's share of the joined distance. As in a weighted vote, a pass counts by its log odds.

    A token is right if its own template, made without it, is nearer than that of any other word that is tested.
    """
    tests = [one for one in tokens if counts[one.span.start] > len(one.copies)]
    rivals = {one.span.start: (one.label, sums[one.span] / counts[one.span]) for one in tokens}.values()

    def log_odds(view: Callable[[np.ndarray], np.ndarray]) -> float:
        right, wrong, templates = 1, 1, [(label, view(frames)) for label, frames in rivals]
        for token in tests:
            own = view((sums[token.span] - token.contribution) / (counts[token.span] - len(token.copies)))
            for frames in map(view, token.copies.astype(np.float32)):
                others = (dtw(frames, other).distance for label, other in templates if label != token.label)
                is_right = dtw(frames, own).distance < min(others, default=math.inf)
                right, wrong = right + is_right, wrong + (not is_right)
        return max(math.log(right / wrong), 0.1)

    first, second = log_odds(lambda frames: frames[:, WIDTH:]), log_odds(lambda frames: project(frames[:, :WIDTH]))
    return second / (first + second)
