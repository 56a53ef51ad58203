"""Matrix products over frames.

BLAS would do, but its rounding depends on how many frames come at once, and block size must change nothing.
"""

import numpy as np

from recognizer.kernels.jit import kernel
from recognizer.kernels.lanes import LANES, add, aligned, load, multiply_add, splat, store

TILE = 5
"""Frames that share a pass over the weights: as many sums as fit in sixteen registers, and a live block's worth."""


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """Arrange (input, output) weights, oldest tap first and a bias last, as (block of outputs, input, LANES)."""
    split = matrix.reshape(*matrix.shape[:-1], -1, LANES).swapaxes(-2, -3)
    blocks = aligned(split.shape)
    blocks[:] = split
    return blocks


@kernel
def convolve(
    matrix: np.ndarray, source: np.ndarray, first: int, dilation: int, count: int, sums: np.ndarray, column: int
) -> None:
    """Add the products for `count` frames of `source` from `first` to the rows of `sums`, from `column` on.

    Both need room for whole tiles.
    """
    size, width = source.shape[1], sums.shape[1]
    taps = matrix.shape[1] // size
    for block in range(len(matrix)):
        panel = matrix[block]
        for j in range(0, count, TILE):
            sum0 = sum1 = sum2 = sum3 = sum4 = load(panel, taps * size * LANES)
            for tap in range(taps):
                x, start = source[first + j - (taps - 1 - tap) * dilation :], tap * size * LANES
                for k in range(size):
                    row = load(panel, start + k * LANES)
                    sum0 = multiply_add(row, splat(x[0, k]), sum0)
                    sum1 = multiply_add(row, splat(x[1, k]), sum1)
                    sum2 = multiply_add(row, splat(x[2, k]), sum2)
                    sum3 = multiply_add(row, splat(x[3, k]), sum3)
                    sum4 = multiply_add(row, splat(x[4, k]), sum4)
            place = j * width + column + block * LANES
            for products in (sum0, sum1, sum2, sum3, sum4):
                store(sums, place, add(load(sums, place), products))
                place += width
