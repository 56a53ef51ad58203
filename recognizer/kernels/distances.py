"""Local distances from input frames to reference frames, computed lazily where a search asks for them.

A profile's reference frames are, in order, silence, the background codebook, and the frames of its templates. The least
distance from an input frame to the leading reference frames is its *background* distance. This is an online filler
(garbage) model: it says how well anything at all explains the frame. The searches measure words against it, which lets
one wildcard cost serve every voice and room.
"""

from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import LANES, PANEL, add, aligned, least, load, minimum, multiply_add, root, splat, store

SILENCE_FRAMES = LANES
"""The first block of reference frames is silence. The search overwrites its distances with that of a pause."""
WILDCARD_FRAME = SILENCE_FRAMES - 1
"""The search writes the wildcard's distance in the place of this reference frame."""
BATCH = 4
"""The input frames scored in one pass over a block. Four are enough to hide the latency of memory and multiplier."""
_PADDING_DISTANCE = 1e12
_SCALE, _OFFSET = 2**1.75, -3.0
"""A Euclidean distance d is compressed to `_SCALE * (1 + d**2) ** 0.25 + _OFFSET`, whose value and slope are 1 at 1."""


class ReferenceFrames(NamedTuple):
    """Reference frames, packed in blocks of `LANES` for SIMD scoring. They are read-only, so streams share them."""

    blocks: np.ndarray
    """(n_blocks, n_features + 1, LANES): the frames multiplied by -2, and then their squared norms."""
    background_blocks: int
    """The number of leading blocks that make up the filler model."""

    @classmethod
    def of(cls, frames: np.ndarray, background: int, biases: np.ndarray | float = 0) -> "ReferenceFrames":
        """Pack (n_frames, n_features) features, of which the first `background`, rounded up, form the filler model.

        `biases` holds a number for each frame, or one for all, that is added to its squared distances.
        """
        count, dimensions = frames.shape
        rows = np.zeros((-(-count // LANES) * LANES, dimensions + 1), np.float32)
        rows[:count, :-1] = -2 * frames
        rows[:count, -1] = np.einsum("ij,ij->i", frames, frames) + biases
        rows[count:, -1] = _PADDING_DISTANCE
        blocks = aligned((len(rows) // LANES, dimensions + 1, LANES))
        blocks[:] = rows.reshape(-1, LANES, dimensions + 1).transpose(0, 2, 1)
        return cls(blocks, -(-min(background, count) // LANES))

    @property
    def size(self) -> int:
        """The number of frames, rounded up to whole blocks."""
        return len(self.blocks) * LANES


class Distances(NamedTuple):
    """One stream's cache of distances for the current batch of input frames."""

    table: np.ndarray
    """(BATCH, n_references) distances. Only the blocks that have been scored in this batch are valid."""
    stamps: np.ndarray
    """For each block, the number of the batch in which it was last scored. The last item is the current batch's."""
    squares: np.ndarray
    """The squared norm of each input frame of the batch."""

    @classmethod
    def for_frames(cls, count: int) -> "Distances":
        """Allocate the cache for `count` reference frames."""
        blocks = -(-count // LANES) + 1
        return cls(aligned((BATCH, blocks * LANES)), np.zeros(blocks + 1, np.int64), np.zeros(BATCH, np.float32))


@inlined
def batch_of(distances: Distances, frames: np.ndarray, j: int) -> tuple[np.ndarray, int]:
    """Return the batch that holds `frames[j]`, and its row in that. `j` must count up from 0."""
    row = j % BATCH
    batch = frames[j - row : j - row + BATCH]
    if row == 0:
        begin_batch(distances, batch)
    return batch, row


@inlined
def begin_batch(distances: Distances, frames: np.ndarray) -> None:
    """Invalidate the cache, and begin a batch with the first `BATCH` of `frames`, or with all if there are fewer."""
    distances.stamps[-1] += 1
    for row in range(min(BATCH, len(frames))):
        total = np.float32(0)
        for k in range(frames.shape[1]):
            total += frames[row, k] * frames[row, k]
        distances.squares[row] = total


@inlined
def score(references: ReferenceFrames, distances: Distances, frames: np.ndarray, first: int, count: int) -> None:
    """Ensure that the table holds the batch's distances to the `count` reference frames from `first` on."""
    stamps, last = distances.stamps, (first + count - 1) // LANES
    for block in range(first // LANES, last + 1):
        if stamps[block] != stamps[-1]:
            if PANEL == 2 and block < last and stamps[block + 1] != stamps[-1]:
                _score_two_blocks(references.blocks, distances, frames, block)
            else:
                _score_block(references.blocks, distances, frames, block)


@inlined
def interpolate(
    references: ReferenceFrames, distances: Distances, frames: np.ndarray, others: np.ndarray, weight: float
) -> None:
    """Score all of a batch, and move its distances by `weight` towards (n_frames, n_references) `others`."""
    score(references, distances, frames, 0, others.shape[1])
    for row in range(len(frames)):
        own, other = distances.table[row], others[row]
        for k in range(len(other)):
            own[k] += np.float32(weight) * (other[k] - own[k])


@inlined
def _score_block(blocks: np.ndarray, distances: Distances, frames: np.ndarray, block: int) -> None:
    rows, sums = _rows(frames), _norms(blocks[block])
    for k in range(frames.shape[1]):
        sums = _add_products(sums, blocks[block], rows, k)
    _store_block(distances, block, sums)


@inlined
def _score_two_blocks(blocks: np.ndarray, distances: Distances, frames: np.ndarray, block: int) -> None:
    """Where there are registers for twice as many sums, this takes little longer than one block."""
    rows, sums, next_sums = _rows(frames), _norms(blocks[block]), _norms(blocks[block + 1])
    for k in range(frames.shape[1]):
        sums = _add_products(sums, blocks[block], rows, k)
        next_sums = _add_products(next_sums, blocks[block + 1], rows, k)
    _store_block(distances, block, sums)
    _store_block(distances, block + 1, next_sums)


@inlined
def _rows(frames: np.ndarray) -> Any:
    """Return the `BATCH` input frames. The last one stands in for any that are missing."""
    last = len(frames) - 1
    return frames[0], frames[min(1, last)], frames[min(2, last)], frames[min(3, last)]


@inlined
def _norms(block: np.ndarray) -> Any:
    """Return a block's squared norms once for each input frame, as the sums begin."""
    norms = load(block, block.size - LANES)
    return norms, norms, norms, norms


@inlined
def _add_products(sums: Any, block: np.ndarray, rows: Any, k: int) -> Any:
    """Add the products in dimension `k` to each input frame's sums."""
    column = load(block, k * LANES)
    return (
        multiply_add(column, splat(rows[0][k]), sums[0]),
        multiply_add(column, splat(rows[1][k]), sums[1]),
        multiply_add(column, splat(rows[2][k]), sums[2]),
        multiply_add(column, splat(rows[3][k]), sums[3]),
    )


@inlined
def _store_block(distances: Distances, block: int, sums: Any) -> None:
    distances.stamps[block] = distances.stamps[-1]
    for row in range(BATCH):
        store(distances.table[row], block * LANES, _distance(sums[row], distances.squares[row]))


@inlined
def _distance(products: Any, squared_norm: float) -> Any:
    """Compress the Euclidean distance above 1, so that no single frame can decide a word."""
    return multiply_add(root(root(add(products, splat(squared_norm + np.float32(1))))), splat(_SCALE), splat(_OFFSET))


@inlined
def distance_for(squared_norm: float) -> float:
    """Return the compressed distance for one squared Euclidean distance."""
    return _SCALE * np.sqrt(np.sqrt(1 + squared_norm)) + _OFFSET


@inlined
def background(references: ReferenceFrames, distances: Distances, frames: np.ndarray, row: int) -> float:
    """Return the background distance of frame `row` of the batch. Row 0 must be asked for first."""
    if row == 0:
        score(references, distances, frames, 0, references.background_blocks * LANES)
    start, nearest = row * distances.table.shape[1], splat(np.inf)
    for block in range(references.background_blocks):
        nearest = minimum(nearest, load(distances.table, start + block * LANES))
    return least(nearest)
