"""Reductions of 1-D arrays, for use inside kernels. NumPy's own would need Numba's allocating runtime."""

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import LANES, load, multiply_add, splat, total


@inlined
def argmax(values: np.ndarray) -> int:
    """Return the index of the first maximum, as `np.argmax` does."""
    best, highest = 0, values[0]
    for index in range(1, len(values)):
        if values[index] > highest:
            best, highest = index, values[index]
    return best


@inlined
def largest(values: np.ndarray) -> float:
    """Return the maximum of a non-empty array."""
    highest = values[0]
    for index in range(1, len(values)):
        highest = max(highest, values[index])
    return highest


@inlined
def smallest(values: np.ndarray) -> float:
    """Return the minimum of a non-empty array."""
    lowest = values[0]
    for index in range(1, len(values)):
        lowest = min(lowest, values[index])
    return lowest


@inlined
def sum_of(values: np.ndarray) -> float:
    """Return the sum, added from first to last."""
    amount = np.float32(0)
    for index in range(len(values)):
        amount += values[index]
    return amount  # type: ignore[return-value]


@inlined
def mean(values: np.ndarray) -> float:
    """Return the mean of a non-empty array."""
    return sum_of(values) / len(values)


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return the dot product of two contiguous float32 vectors."""
    sums, whole = splat(0), len(a) // LANES * LANES
    for k in range(0, whole, LANES):
        sums = multiply_add(load(a, k), load(b, k), sums)
    product = total(sums)
    for k in range(whole, len(a)):
        product += a[k] * b[k]
    return float(product)


@inlined
def cosine(a: np.ndarray, b: np.ndarray) -> float:
    """Return the cosine similarity, regularised so that it is 0 for a zero vector."""
    return dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-4)


@inlined
def squared_distance(a: np.ndarray, b: np.ndarray) -> float:
    """Return the squared Euclidean distance between two contiguous float32 vectors."""
    sums, whole = splat(0), len(a) // LANES * LANES
    for k in range(0, whole, LANES):
        difference = multiply_add(load(b, k), splat(-1), load(a, k))
        sums = multiply_add(difference, difference, sums)
    squares = total(sums)
    for k in range(whole, len(a)):
        squares += (a[k] - b[k]) * (a[k] - b[k])
    return float(squares)
