"""The layers of a transformer, for inputs of a few dozen frames. On so few, NumPy's calls cost more than their work.

Each takes and returns C-contiguous float32 (n_frames, width) arrays, whose width is a multiple of `LANES`.
"""

from typing import Any

import numpy as np

from recognizer.frontend.convolution import ACTIVATION_LIMIT, TILE, convolve, quantize, store_input
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import (
    LANES,
    add,
    divide,
    load,
    maximum,
    minimum,
    multiply,
    multiply_add,
    splat,
    store,
    total,
)

_EXPONENT_LIMIT = 50
"""Exponents are clamped at this magnitude, since denormal results would be slow."""


class Linear:
    """A matrix product in the front end's 16-bit fixed point, which for so few frames is much faster than BLAS.

    `weight` is (n_outputs, n_inputs). A convolution's is (n_outputs, n_inputs, n_taps), and its input has the frames of
    all the taps side by side.
    """

    def __init__(self, weight: np.ndarray, bias: np.ndarray) -> None:
        matrix = np.zeros((weight[0].size + 1, len(weight)), np.float32)
        matrix[:-1] = weight.T.reshape(-1, len(weight))
        self._weights, self._scales = quantize(matrix, len(matrix) - 1, ACTIVATION_LIMIT)
        self._bias = bias.astype(np.float32)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        rows = len(x) + TILE
        fixed, steps = np.empty((rows, x.shape[1]), np.int16), np.empty(rows, np.float32)
        outputs = np.zeros((rows, len(self._bias)), np.float32)
        _linear(self._weights, self._scales, self._bias, x, fixed, steps, outputs)
        return outputs[: len(x)]


class LayerNorm:
    """Standardises each frame, and then scales and shifts each column."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray) -> None:
        self._weight, self._bias = weight.astype(np.float32), bias.astype(np.float32)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        _layer_norm(self._weight, self._bias, x, outputs := np.empty_like(x))
        return outputs


def gelu(x: np.ndarray) -> np.ndarray:
    """Apply the tanh approximation of the GELU in place, and return `x`."""
    _gelu(x)
    return x


def attend(queries: np.ndarray, keys: np.ndarray, values: np.ndarray, heads: int) -> np.ndarray:
    """Multi-head scaled dot-product attention of every frame to every frame."""
    count, width = queries.shape
    queries, keys, values = (x.reshape(count, heads, -1).swapaxes(0, 1) for x in (queries, keys, values))
    weights = np.zeros((heads, count, -(-count // LANES) * LANES), np.float32)
    np.matmul(keys, queries.swapaxes(1, 2), out=weights[:, :, :count])
    _softmax_of_columns(weights, (width // heads) ** -0.5)
    return (weights[:, :, :count].swapaxes(1, 2) @ values).swapaxes(0, 1).reshape(count, width)


@kernel
def _linear(
    weights: np.ndarray,
    scales: np.ndarray,
    bias: np.ndarray,
    x: np.ndarray,
    fixed: np.ndarray,
    steps: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """Each frame is scaled to the greatest norm that `convolve` allows, and its outputs are scaled back by `steps`."""
    for j, frame in enumerate(x):
        steps[j] = np.sqrt(_squared_norm(frame, 0) + 1e-12) / ACTIVATION_LIMIT
        for k in range(0, len(frame), LANES):
            store_input(fixed[j], k, multiply(load(frame, k), splat(1 / steps[j])))
    convolve(weights, scales, fixed, 0, 1, len(x), outputs)
    for j in range(len(x)):
        for k in range(0, len(bias), LANES):
            store(outputs[j], k, multiply_add(load(outputs[j], k), splat(steps[j]), load(bias, k)))


@kernel
def _layer_norm(weight: np.ndarray, bias: np.ndarray, x: np.ndarray, outputs: np.ndarray) -> None:
    width = x.shape[1]
    for j, frame in enumerate(x):
        sums = splat(0)
        for k in range(0, width, LANES):
            sums = add(sums, load(frame, k))
        mean = total(sums) / width
        scale = 1 / np.sqrt(_squared_norm(frame, mean) / width + 1e-5)
        for k in range(0, width, LANES):
            standard = multiply_add(load(frame, k), splat(scale), splat(-mean * scale))
            store(outputs[j], k, multiply_add(standard, load(weight, k), load(bias, k)))


@kernel
def _gelu(x: np.ndarray) -> None:
    """0.5 x (1 + tanh(u)) is x / (1 + exp(-2 u))."""
    for k in range(0, x.size, LANES):
        lanes = load(x, k)
        slope = multiply_add(multiply(lanes, lanes), splat(-2 * 0.03567741), splat(-2 * 0.7978846))
        store(x, k, divide(lanes, add(splat(1), _exp(multiply(lanes, slope)))))


@kernel
def _softmax_of_columns(scores: np.ndarray, scale: float) -> None:
    """Replace each column of each head's (n_keys, n_queries) scores with the softmax of `scale` times it."""
    for head in scores:
        for k in range(0, head.shape[1], LANES):
            highest, sums = splat(-np.inf), splat(0)
            for row in head:
                highest = maximum(highest, load(row, k))
            for row in head:
                store(row, k, _exp(multiply(multiply_add(highest, splat(-1), load(row, k)), splat(scale))))
                sums = add(sums, load(row, k))
            for row in head:
                store(row, k, divide(load(row, k), sums))


@inlined
def _squared_norm(frame: np.ndarray, centre: float) -> float:
    squares = splat(0)
    for k in range(0, len(frame), LANES):
        centred = add(load(frame, k), splat(-centre))
        squares = multiply_add(centred, centred, squares)
    return total(squares)


@inlined
def _exp(x: Any) -> Any:
    """exp(x / 128) by four terms of its series, squared seven times. It is within 0.002% for x up to 5 either way."""
    x = multiply(minimum(maximum(x, splat(-_EXPONENT_LIMIT)), splat(_EXPONENT_LIMIT)), splat(1 / 128))
    power = multiply_add(multiply_add(multiply_add(x, splat(1 / 6), splat(1 / 2)), x, splat(1)), x, splat(1))
    for _ in range(7):
        power = multiply(power, power)
    return power
