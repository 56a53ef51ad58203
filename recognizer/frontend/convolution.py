"""Matrix products over frames: the encoder's convolutions in 16-bit fixed point, and projections in float32.

BLAS is not used because its rounding depends on how many frames come at once, and the size of the audio blocks must not
change any result.
"""

from typing import Any

import numpy as np

from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import (
    LANES,
    PANEL,
    add,
    aligned,
    load,
    maximum,
    minimum,
    multiply_add,
    splat,
    store,
)
from recognizer.kernels.simd_int16 import add_pairs, to_floats, to_shorts, zero_panel

TILE = 5
"""The frames that share one pass over the weights. Five panels of sums fit in the registers, and a live block of audio
holds five frames.
"""
ACTIVATION_LIMIT = 15.99
"""The magnitude at which a layer's inputs are clamped, so that they fit in 16 bits."""
_FIXED_POINT_ONE = 2048
"""The integer that represents an input of 1."""
_PANEL_WIDTH = PANEL * LANES


def in_blocks(matrix: np.ndarray) -> np.ndarray:
    """Pack an (n_inputs, n_outputs) matrix for `project`, as (n_outputs / LANES, n_inputs, LANES)."""
    split = matrix.reshape(*matrix.shape[:-1], -1, LANES).swapaxes(-2, -3)
    blocks = aligned(split.shape)
    blocks[:] = split
    return blocks


def quantize(matrix: np.ndarray, size: int, max_norm: float) -> tuple[np.ndarray, np.ndarray]:
    """Quantize a layer to int16, and return the `weights` and `scales` that `convolve` takes.

    `matrix` is (n_taps * size + 1, n_outputs), with the oldest tap first and the bias as its last row. An input frame
    has `size` values and a norm of at most `max_norm`. Each output gets the finest step at which its int32 accumulator
    cannot overflow.
    """
    taps = matrix[:-1].astype(np.float32).reshape(-1, size, matrix.shape[1])
    max_sum = np.linalg.norm(taps, axis=1).sum(axis=0) * max_norm * _FIXED_POINT_ONE
    steps = np.maximum(np.abs(taps).max(axis=(0, 1)) / 2**15, max_sum / 2**31) * 1.02 + 1e-20
    pairs = np.pad(np.rint(taps / steps), ((0, 0), (0, size % 2), (0, -len(steps) % _PANEL_WIDTH)))
    pairs = pairs.reshape(len(taps), -1, 2, pairs.shape[2] // _PANEL_WIDTH, _PANEL_WIDTH).transpose(3, 0, 1, 4, 2)
    weights = aligned(pairs.shape, np.int16)
    weights[:] = pairs
    return weights, in_blocks(np.array([steps / _FIXED_POINT_ONE, matrix[-1]]))


@inlined
def store_input(source: np.ndarray, index: int, lanes: Any) -> None:
    """Clamp `LANES` floats and store them in fixed point, at `index` of the int16 `source` of `convolve`."""
    bounded = minimum(maximum(lanes, splat(-ACTIVATION_LIMIT)), splat(ACTIVATION_LIMIT))
    store(source, index, to_shorts(multiply_add(bounded, splat(_FIXED_POINT_ONE), splat(0))))


@kernel
def convolve(
    weights: np.ndarray, scales: np.ndarray, source: np.ndarray, first: int, dilation: int, count: int, sums: np.ndarray
) -> None:
    """Apply a causal dilated convolution to `count` rows of `source` from row `first`, and add the result to `sums`.

    Both arrays must have room for `count` rounded up to a multiple of `TILE`.
    """
    panels, taps, pairs, _, _ = weights.shape
    size = source.shape[1]
    for panel in range(panels):
        for j in range(0, count, TILE):
            sum0 = sum1 = sum2 = sum3 = sum4 = zero_panel()
            for tap in range(taps):
                start = (panel * taps + tap) * pairs
                row = (first + j - (taps - 1 - tap) * dilation) * size
                for pair in range(pairs):
                    w, x = 2 * _PANEL_WIDTH * (start + pair), row + 2 * pair
                    sum0 = add_pairs(sum0, weights, w, source, x)
                    sum1 = add_pairs(sum1, weights, w, source, x + size)
                    sum2 = add_pairs(sum2, weights, w, source, x + 2 * size)
                    sum3 = add_pairs(sum3, weights, w, source, x + 3 * size)
                    sum4 = add_pairs(sum4, weights, w, source, x + 4 * size)
            _accumulate(sum0, scales, panel, sums[j])
            _accumulate(sum1, scales, panel, sums[j + 1])
            _accumulate(sum2, scales, panel, sums[j + 2])
            _accumulate(sum3, scales, panel, sums[j + 3])
            _accumulate(sum4, scales, panel, sums[j + 4])


@inlined
def _accumulate(products: Any, scales: np.ndarray, panel: int, sums: np.ndarray) -> None:
    """Scale a panel, and add it and the bias to one frame's `sums`. The last panel may reach beyond the outputs."""
    for number in range(PANEL):
        block = panel * PANEL + number
        if block < len(scales):
            scale, bias = load(scales, 2 * block * LANES), load(scales, (2 * block + 1) * LANES)
            outputs = multiply_add(to_floats(products[number]), scale, bias)
            store(sums, block * LANES, add(load(sums, block * LANES), outputs))


@kernel
def project(matrix: np.ndarray, source: np.ndarray, count: int, products: np.ndarray, column: int) -> None:
    """Multiply `count` rows of `source` by a matrix packed by `in_blocks`, into `products` from `column` on.

    Both arrays must have room for `count` rounded up to a multiple of `TILE`.
    """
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
