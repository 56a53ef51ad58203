"""Reductions of 1-D arrays inside a kernel. NumPy's own would need Numba's runtime."""

import numpy as np

from recognizer.kernels.jit import inlined


@inlined
def place_of_largest(values: np.ndarray) -> int:
    best = 0
    for place in range(1, len(values)):
        if values[place] > values[best]:
            best = place
    return best


@inlined
def largest(values: np.ndarray) -> float:
    return values[place_of_largest(values)]


@inlined
def smallest(values: np.ndarray) -> float:
    lowest = values[0]
    for place in range(1, len(values)):
        lowest = min(lowest, values[place])
    return lowest


@inlined
def sum_of(values: np.ndarray) -> float:
    total = np.float32(0)
    for place in range(len(values)):
        total += values[place]
    return total  # type: ignore[return-value]


@inlined
def mean(values: np.ndarray) -> float:
    return sum_of(values) / len(values)


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    product = np.float32(0)
    for k in range(len(a)):
        product += a[k] * b[k]
    return float(product)


@inlined
def cosine(a: np.ndarray, b: np.ndarray) -> float:
    return dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-4)


@inlined
def squared_distance(a: np.ndarray, b: np.ndarray) -> float:
    total = np.float32(0)
    for k in range(len(a)):
        total += (a[k] - b[k]) * (a[k] - b[k])
    return float(total)
