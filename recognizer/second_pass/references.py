"""The encoder's view of a profile's takes, and the distance from a word to them."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import soxr

from recognizer.errors import ProfileError
from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.kernels.jit import kernel
from recognizer.second_pass.config import SECOND_PASS
from recognizer.second_pass.whisper import MAX_FRAMES, RATE, WIDTH, WhisperEncoder
from recognizer.templating.build import Progress, quietly
from recognizer.templating.segments import IGNORED, Segment, group_by

LONGEST_WORD = MAX_FRAMES - 2 * SECOND_PASS.context - 1
"""In frames. The second pass has no opinion on a longer one."""
_UNIT = 400
"""The norm at which a frame is stored in bytes. Hardly any value of a unit vector this wide exceeds 127 / 400."""


class Embedding(NamedTuple):
    """(n_frames, WIDTH) hidden states. Those from `start` up to `end` are the word's, and the rest its context."""

    states: np.ndarray
    start: int
    end: int


def embed(encoder: WhisperEncoder, samples: np.ndarray, rate: int, start: int, end: int) -> Embedding:
    """Encode the word in the frames `start` to `end` of some audio, with as much of its context as there is."""
    first = max(0, start - SECOND_PASS.context)
    window = samples[first * rate // FRAME_RATE : (end + SECOND_PASS.context) * rate // FRAME_RATE]
    if rate != RATE:
        window = soxr.resample(window, rate, RATE)
    window = np.pad(window, (0, max(0, (end - first + 1) * RATE // FRAME_RATE - len(window))))
    scaled = window * np.float32(SECOND_PASS.peak / (np.abs(window).max() + 1e-9))
    return Embedding(encoder.encode(scaled), start - first, end - first)


class References:
    """The embedded tokens of each of a speaker's words. It never changes, so threads may share it.

    Its arguments are the arrays that `build_references` returns.
    """

    def __init__(self, mean: np.ndarray, stddev: np.ndarray, frames: np.ndarray, tokens: np.ndarray) -> None:
        self._mean, self._stddev = mean, stddev
        self._tokens: dict[int, list[np.ndarray]] = defaultdict(list)
        for label, start, end in tokens.tolist():
            self._tokens[label].append(frames[start:end])
        self.labels = self._tokens.keys()
        """Those of the words that have a token."""

    def log_distances(self, word: Embedding, labels: Sequence[int]) -> dict[int, float]:
        """For each label, the logarithm of the mean cosine distance from a word to that label's two nearest tokens."""
        frames, totals = _unit_frames(word.states, self._mean, self._stddev).T / _UNIT, np.empty(len(word.states))

        def distance(token: np.ndarray) -> float:
            local = 1 - token.astype(np.float32) @ frames
            return _warp(local, word.start, word.end, SECOND_PASS.edge_slack, SECOND_PASS.edge_cost, totals)

        nearest = {label: sorted(map(distance, self._tokens[label]))[:2] for label in labels}
        return {label: math.log(sum(two) / len(two) + SECOND_PASS.distance_floor) for label, two in nearest.items()}


def build_references(
    encoder: WhisperEncoder,
    segments: Sequence[Segment],
    audio: Callable[[int], tuple[np.ndarray, int]],
    progress: Progress = quietly,
) -> list[np.ndarray]:
    """Embed some tokens of each word, given the samples and rate of each take. An unreadable take is left out.

    Return the states' mean and standard deviation, the (n_frames, WIDTH) standardised frames as bytes, and the label,
    first frame and end of each token.
    """
    labels, states = [], []
    for take, own in progress(list(group_by(_chosen(segments), lambda one: one.take).items()), "Embedding takes"):
        with contextlib.suppress(ProfileError):
            samples, rate = audio(take)
            for segment in own:
                word = embed(encoder, samples, rate, segment.start, segment.end)
                labels.append(segment.label)
                states.append(word.states[word.start : word.end].astype(np.float16))
    offsets = np.cumsum([0, *map(len, states)])
    count, zero = max(1, int(offsets[-1])), np.zeros(WIDTH, np.float32)
    mean = sum((one.sum(axis=0, dtype=np.float32) for one in states), zero) / count
    stddev = np.sqrt(sum((((one - mean) ** 2).sum(axis=0) for one in states), zero) / count) + 1e-3
    frames = np.empty((offsets[-1], WIDTH), np.int8)
    for one, first in zip(states, offsets, strict=False):
        frames[first : first + len(one)] = np.rint(_UNIT * _unit_frames(one, mean, stddev)).clip(-127, 127)
    return [mean, stddev, frames, np.array([labels, offsets[:-1], offsets[1:]], np.int64).T]


def _chosen(segments: Sequence[Segment]) -> Iterator[Segment]:
    """A few tokens of each word, taken from each of its templates in turn, the latest first."""
    usable = (one for one in segments if one.group >= 0 and one.label != IGNORED)
    for tokens in group_by((one for one in usable if 0 < one.end - one.start <= LONGEST_WORD), _label).values():
        turns = zip_longest(*group_by(reversed(tokens), lambda one: one.group).values())
        yield from [one for turn in turns for one in turn if one][: SECOND_PASS.tokens_per_word]


def _label(segment: Segment) -> int:
    return segment.label


def _unit_frames(states: np.ndarray, mean: np.ndarray, stddev: np.ndarray) -> np.ndarray:
    standard = (states - mean) / stddev
    return standard / (np.linalg.norm(standard, axis=1, keepdims=True) + 1e-9)


@kernel
def _warp(local: np.ndarray, start: int, end: int, slack: int, edge_cost: float, totals: np.ndarray) -> float:
    """Subsequence DTW: the least mean of (token frame, word frame) distances, over the token's frames.

    Each of those is used once, while the word advances by 0, 1 or 2. The path pays for leaving out the frames from
    `start` up to `end`, beyond the `slack` at each side. `totals` is scratch, with a place for each word frame.
    """
    rows, columns = local.shape
    for j in range(columns):
        totals[j] = local[0, j] + edge_cost * max(0, j - start - slack)
    for i in range(1, rows):
        for j in range(columns - 1, -1, -1):
            totals[j] = local[i, j] + min(totals[j], totals[max(0, j - 1)], totals[max(0, j - 2)])
    best = np.inf
    for j in range(columns):
        best = min(best, totals[j] + edge_cost * max(0, end - 1 - slack - j))
    return best / rows
