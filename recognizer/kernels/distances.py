"""Distances from input frames to template frames, computed only where a search asks for them.

The template frames of a profile form one *bank*: silence, a codebook of general speech, then the
templates. The least distance to the head of the bank is the frame's *background*: how well anything at all explains it.
Searches measure words against that, which is what lets one wildcard distance serve every voice and room.
"""

from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import LANES, add, aligned, least, load, minimum, multiply_add, root, splat, store

SILENCE_FRAMES = LANES
"""The bank's first block is silence. The search overwrites it with a pause's distance..."""
WILDCARD_FRAME = SILENCE_FRAMES - 1
"""...and its last lane with the wildcard's."""
BATCH = 4
"""Input frames scored on each pass over a block: this many hide the latency of both memory and multiplier."""
_FAR = 1e12
_SCALE, _OFFSET = 2**1.75, -3.0
"""The distance is `_SCALE * (1 + d**2) ** 0.25 + _OFFSET` for a Euclidean d: at d = 1 it is 1, and so is its slope."""


class ReferenceFrames(NamedTuple):
    blocks: np.ndarray
    """(block, dimension + 1, LANES): -2 times the frames, then their squared lengths."""
    background_blocks: int

    @classmethod
    def of(cls, frames: np.ndarray, background: int, handicaps: np.ndarray | float = 0) -> "ReferenceFrames":
        """Arrange (frame, dimension) features, of which about the first `background` are the head.

        A frame's handicap is added to its squared distances.
        """
        count, dimensions = frames.shape
        rows = np.zeros((-(-count // LANES) * LANES, dimensions + 1), np.float32)
        rows[:count, :-1] = -2 * frames
        rows[:count, -1] = np.einsum("ij,ij->i", frames, frames) + handicaps
        rows[count:, -1] = _FAR
        blocks = aligned((len(rows) // LANES, dimensions + 1, LANES))
        blocks[:] = rows.reshape(-1, LANES, dimensions + 1).transpose(0, 2, 1)
        return cls(blocks, -(-min(background, count) // LANES))


class Distances(NamedTuple):
    """One stream's distances for the current batch of input frames."""

    table: np.ndarray
    """(BATCH, bank frame)."""
    stamps: np.ndarray
    """For each block the batch that it was last scored in; the last item is the current batch."""
    squares: np.ndarray
    """The squared length of each input frame of the batch."""

    @classmethod
    def for_frames(cls, count: int) -> "Distances":
        blocks = -(-count // LANES) + 1
        return cls(aligned((BATCH, blocks * LANES)), np.zeros(blocks + 1, np.int64), np.zeros(BATCH, np.float32))


@inlined
def begin_batch(distances: Distances, frames: np.ndarray) -> None:
    """Forget the last batch. The new one is the first `BATCH` of `frames`, or as many as there are."""
    distances.stamps[-1] += 1
    for row in range(min(BATCH, len(frames))):
        total = np.float32(0)
        for k in range(frames.shape[1]):
            total += frames[row, k] * frames[row, k]
        distances.squares[row] = total


@inlined
def score(bank: ReferenceFrames, distances: Distances, frames: np.ndarray, first: int, count: int) -> None:
    """See that the table holds the distances to `count` bank frames from `first`."""
    for block in range(first // LANES, (first + count - 1) // LANES + 1):
        if distances.stamps[block] != distances.stamps[-1]:
            distances.stamps[block] = distances.stamps[-1]
            _score_block(bank, distances, frames, block)


@inlined
def _score_block(bank: ReferenceFrames, distances: Distances, frames: np.ndarray, block: int) -> None:
    last, dimensions = len(frames) - 1, frames.shape[1]
    x0, x1, x2, x3 = frames[0], frames[min(1, last)], frames[min(2, last)], frames[min(3, last)]
    start = block * (dimensions + 1) * LANES
    sum0 = sum1 = sum2 = sum3 = load(bank.blocks, start + dimensions * LANES)
    for k in range(dimensions):
        column = load(bank.blocks, start + k * LANES)
        sum0 = multiply_add(column, splat(x0[k]), sum0)
        sum1 = multiply_add(column, splat(x1[k]), sum1)
        sum2 = multiply_add(column, splat(x2[k]), sum2)
        sum3 = multiply_add(column, splat(x3[k]), sum3)
    table, squares, width = distances.table, distances.squares, distances.table.shape[1]
    store(table, block * LANES, _distance(sum0, squares[0]))
    store(table, block * LANES + width, _distance(sum1, squares[1]))
    store(table, block * LANES + 2 * width, _distance(sum2, squares[2]))
    store(table, block * LANES + 3 * width, _distance(sum3, squares[3]))


@inlined
def _distance(products: Any, square: float) -> Any:
    """Follows the Euclidean distance near 1, where takes lie, then flattens, so that no one frame decides a word."""
    return multiply_add(root(root(add(products, splat(square + np.float32(1))))), splat(_SCALE), splat(_OFFSET))


@inlined
def distance_for(square: float) -> float:
    """The same for one squared Euclidean distance."""
    return _SCALE * np.sqrt(np.sqrt(1 + square)) + _OFFSET


@inlined
def background(bank: ReferenceFrames, distances: Distances, frames: np.ndarray, row: int) -> float:
    """The least distance from one frame of the batch to the head of the bank."""
    if row == 0:
        score(bank, distances, frames, 0, bank.background_blocks * LANES)
    start, nearest = row * distances.table.shape[1], splat(np.inf)
    for block in range(bank.background_blocks):
        nearest = minimum(nearest, load(distances.table, start + block * LANES))
    return least(nearest)
