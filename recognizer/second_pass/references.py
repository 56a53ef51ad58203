"""The second pass's own templates of a profile's words, and the distance from a word to them."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from recognizer.errors import ProfileError
from recognizer.kernels.jit import inlined, kernel
from recognizer.second_pass.config import SECOND_PASS
from recognizer.second_pass.embedding import LONGEST_WORD, Embedding, embed, load_projection, normalized
from recognizer.second_pass.whisper import WhisperEncoder
from recognizer.templating.build import Progress, quietly
from recognizer.templating.composite import dba
from recognizer.templating.segments import IGNORED, Segment, group_by


class References:
    """The templates of each of a speaker's words. It never changes, so threads may share it.

    Its arguments are the arrays that `build_references` returns.
    """

    def __init__(self, frames: np.ndarray, templates: np.ndarray) -> None:
        self._templates: dict[int, list[np.ndarray]] = defaultdict(list)
        for label, start, end in templates.tolist():
            self._templates[label].append(frames[start:end])
        self.labels = self._templates.keys()
        """Those of the words that have a template."""

    def log_distances(self, word: Embedding, labels: Sequence[int]) -> dict[int, float]:
        """For each label, the logarithm of the distance from a word to the nearest of that label's templates."""

        def distance(template: np.ndarray) -> float:
            local = 1 - template @ word.frames.T
            along = np.empty(len(local), np.float32)
            slack, edge_cost = SECOND_PASS.edge_slack, SECOND_PASS.edge_cost
            mean = _warp(local, word.start + slack, word.end - slack, edge_cost, np.empty_like(local), along)
            return (mean + _worst_stretch(along, SECOND_PASS.worst_stretch)) / 2 + SECOND_PASS.distance_floor

        return {label: math.log(min(map(distance, self._templates[label]))) for label in labels}


def build_references(
    encoder: WhisperEncoder,
    segments: Sequence[Segment],
    audio: Callable[[int], tuple[np.ndarray, int]],
    progress: Progress = quietly,
) -> list[np.ndarray]:
    """Average the embedded tokens of each group, given the samples and rate of each take.

    Return the templates' frames, one after another, and the label, first frame and end of each template. A take that
    cannot be read is left out.
    """
    tokens = defaultdict(list)
    for take, own in progress(list(group_by(_chosen(segments), lambda one: one.take).items()), "Embedding takes"):
        with contextlib.suppress(ProfileError):
            samples, rate = audio(take)
            for one in own:
                tokens[one.label, one.group].append(embed(encoder, samples, rate, one.start, one.end).word)
    identity = np.eye(load_projection().axes.shape[1], dtype=np.float32)
    templates = [normalized(dba(group, identity)) for group in tokens.values()]
    offsets = np.cumsum([0, *map(len, templates)])
    table = np.array([[label for label, _ in tokens], offsets[:-1], offsets[1:]], np.int64).T
    return [np.concatenate([identity[:0], *templates], dtype=np.float32), table]


def _chosen(segments: Sequence[Segment]) -> Iterator[Segment]:
    """The latest few tokens of each group, which is one way of saying one word."""
    usable = (one for one in segments if one.group >= 0 and one.label != IGNORED)
    for tokens in group_by((one for one in usable if 0 < one.end - one.start <= LONGEST_WORD), _group).values():
        yield from tokens[-SECOND_PASS.tokens_per_template :]


def _group(segment: Segment) -> int:
    return segment.group


@kernel
def _warp(local: np.ndarray, start: int, end: int, edge_cost: float, totals: np.ndarray, along: np.ndarray) -> float:
    """Subsequence DTW over (template frame, word frame) distances. Return the least cost for each template frame.

    Each of those is used once, while the word advances by 0, 1 or 2. The path pays for each frame from `start` up to
    `end` that it leaves out at either side. Its distances are written into `along`, and `totals` is scratch.
    """
    rows, columns = local.shape
    for j in range(columns):
        totals[0, j] = local[0, j] + edge_cost * max(0, j - start)
    for i in range(1, rows):
        for j in range(columns):
            totals[i, j] = local[i, j] + totals[i - 1, _best_predecessor(totals[i - 1], j)]
    least, column = np.inf, 0
    for j in range(columns):
        total = totals[rows - 1, j] + edge_cost * max(0, end - 1 - j)
        if total < least:
            least, column = total, j
    for i in range(rows - 1, -1, -1):
        along[i] = local[i, column]
        column = _best_predecessor(totals[max(0, i - 1)], column)
    return least / rows


@inlined
def _best_predecessor(totals: np.ndarray, column: int) -> int:
    best = max(0, column - 1)
    for other in (column, max(0, column - 2)):
        if totals[other] < totals[best]:
            best = other
    return best


@kernel
def _worst_stretch(distances: np.ndarray, length: int) -> float:
    """The greatest mean of `length` distances in a row. Two words that differ in one sound differ only there."""
    length, total, worst = min(length, len(distances)), 0.0, 0.0
    for i in range(len(distances)):
        total += distances[i] - (distances[i - length] if i >= length else 0.0)
        worst = max(worst, total)
    return worst / length
