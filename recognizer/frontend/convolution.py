"""Matrix products over frames: the network's layers in integers, and plain projections in floats.

BLAS would do, but its rounding depends on how many frames come at once, and block size must change nothing.
"""

from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import (
    LANES,
    add,
    aligned,
    load,
    maximum,
    minimum,
    multiply_add,
    splat,
    splat_integer,
    store,
)
from recognizer.kernels.simd_int16 import add_pairs, to_floats, to_shorts

TILE = 5
"""Frames that share a pass over the weights: as many sums as fit in sixteen registers, and a live block's worth."""
GREATEST = 15.99
"""The greatest magnitude of a layer's input."""
_UNIT = 2048
"""What an input of 1 is as an integer."""


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """Arrange (input, output) weights as (block of outputs, input, LANES)."""
    split = matrix.reshape(*matrix.shape[:-1], -1, LANES).swapaxes(-2, -3)
    blocks = aligned(split.shape)
    blocks[:] = split
    return blocks


def in_integers(matrix: np.ndarray, size: int, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """From (input, output) weights, oldest tap first and a bias last, to the `weights` and `scales` of `convolve`.

    A frame has `size` inputs, and is no longer than `longest`. Each output gets the finest steps that cannot overflow.
    """
    taps = matrix[:-1].astype(np.float32).reshape(-1, size, matrix.shape[1])
    reach = np.linalg.norm(taps, axis=1).sum(axis=0) * longest * _UNIT
    steps = np.maximum(np.abs(taps).max(axis=(0, 1)) / 2**15, reach / 2**31) * 1.02 + 1e-20
    pairs = np.pad(np.rint(taps / steps), ((0, 0), (0, size % 2), (0, 0)))
    pairs = pairs.reshape(len(taps), -1, 2, len(steps) // LANES, LANES).transpose(3, 0, 1, 4, 2)
    weights = aligned(pairs.shape, np.int16)
    weights[:] = pairs
    return weights, in_blocks(np.array([steps / _UNIT, matrix[-1]]))


@inlined
def store_input(source: np.ndarray, index: int, lanes: Any) -> None:
    """Write floats into the 16-bit `source` of `convolve`."""
    bounded = minimum(maximum(lanes, splat(-GREATEST)), splat(GREATEST))
    store(source, index, to_shorts(multiply_add(bounded, splat(_UNIT), splat(0))))


@kernel
def convolve(
    weights: np.ndarray, scales: np.ndarray, source: np.ndarray, first: int, dilation: int, count: int, sums: np.ndarray
) -> None:
    """Add the outputs for `count` frames of `source` from `first` to the rows of `sums`. Both need whole tiles."""
    (blocks, taps, pairs, _, _), size, width = weights.shape, source.shape[1], sums.shape[1]
    for block in range(blocks):
        for j in range(0, count, TILE):
            sum0 = sum1 = sum2 = sum3 = sum4 = splat_integer(0)
            for tap in range(taps):
                start, row = (block * taps + tap) * pairs, (first + j - (taps - 1 - tap) * dilation) * size
                for pair in range(pairs):
                    w, x = 2 * LANES * (start + pair), row + 2 * pair
                    sum0 = add_pairs(sum0, weights, w, source, x)
                    sum1 = add_pairs(sum1, weights, w, source, x + size)
                    sum2 = add_pairs(sum2, weights, w, source, x + 2 * size)
                    sum3 = add_pairs(sum3, weights, w, source, x + 3 * size)
                    sum4 = add_pairs(sum4, weights, w, source, x + 4 * size)
            scale, bias = load(scales, 2 * block * LANES), load(scales, (2 * block + 1) * LANES)
            place = j * width + block * LANES
            for products in (sum0, sum1, sum2, sum3, sum4):
                store(sums, place, add(load(sums, place), multiply_add(to_floats(products), scale, bias)))
                place += width


@kernel
def project(matrix: np.ndarray, source: np.ndarray, count: int, products: np.ndarray, column: int) -> None:
    """Fill `count` rows of `products`, from `column` on. `matrix` is arranged by `in_blocks`. Both need whole tiles."""
    size, width = matrix.shape[1], products.shape[1]
    for block in range(len(matrix)):
        for j in range(0, count, TILE):
            sum0 = sum1 = sum2 = sum3 = sum4 = splat(0)
            x = source[j:]
            for k in range(size):
                row = load(matrix, (block * size + k) * LANES)
                sum0 = multiply_add(row, splat(x[0, k]), sum0)
                sum1 = multiply_add(row, splat(x[1, k]), sum1)
                sum2 = multiply_add(row, splat(x[2, k]), sum2)
                sum3 = multiply_add(row, splat(x[3, k]), sum3)
                sum4 = multiply_add(row, splat(x[4, k]), sum4)
            for number, sums in enumerate((sum0, sum1, sum2, sum3, sum4)):
                store(products, (j + number) * width + column + block * LANES, sums)
