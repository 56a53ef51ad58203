"""Dynamic time warping (DTW) between two sequences of feature frames."""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import kernel

_OFF_DIAGONAL = 1.5
"""Mermelstein's factor on the local distance of a step that leaves the diagonal."""


class Alignment(NamedTuple):
    """A warping path: step `k` pairs frames `a[k]` and `b[k]`, whose Euclidean distance is `differences[k]`."""

    a: np.ndarray
    b: np.ndarray
    differences: np.ndarray
    distance: float
    """The length-normalised cost of the path, including its step weights."""


def distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the (len(a), len(b)) float32 Euclidean distances between the rows of `a` and those of `b`."""
    squares = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b) - 2 * a @ b.T
    return np.sqrt(np.abs(squares), dtype=np.float32)


def dtw(a: np.ndarray, b: np.ndarray) -> Alignment:
    """Align two (n_frames, n_features) sequences by symmetric DTW, with fixed ends and no slope constraint."""
    return align(distances(a, b))


def align(local: np.ndarray) -> Alignment:
    """The same, given the (n, m) float32 distances between their frames."""
    totals = np.full((local.shape[0] + 1, local.shape[1] + 1), np.inf)
    path = np.empty((2, sum(local.shape)), np.int64)
    i, j = path[:, dtw_path(local, totals, path) :]
    return Alignment(i, j, local[i, j], totals[-1, -1] / sum(local.shape))


def mermelstein_dtw(a: np.ndarray, b: np.ndarray) -> Alignment:
    """Align two sequences by Mermelstein's (1978) constrained DTW, which preserves the duration of consonants.

    The shorter one is padded with silence, the zero frame, which has the index -1 in the result. It is slid along the
    longer to where they differ least. The path then keeps near the diagonal, and uses no frame more than twice.
    """
    if len(a) < len(b):
        alignment = mermelstein_dtw(b, a)
        return alignment._replace(a=alignment.b, b=alignment.a)
    size, spare = len(a), len(a) - len(b)
    padded = np.pad(np.arange(len(b)), spare, constant_values=-1)
    local = distances(a, np.pad(b, ((0, 1), (0, 0))))[:, padded]
    shift = int(np.argmin([np.trace(local, shift) for shift in range(spare + 1)]))
    local = np.ascontiguousarray(local[:, shift : shift + size])
    totals = np.full((size, size + 2, 3), np.inf)
    offsets = np.zeros(size, np.int64)
    total = _diagonal_path(local, totals, offsets)
    i, j = np.arange(size) - offsets, np.arange(size) + offsets
    return Alignment(i, padded[shift + j], local[i, j], total / size)


@kernel
def dtw_path(local: np.ndarray, totals: np.ndarray, path: np.ndarray) -> int:
    """Find the best path through (n, m) `local` distances. A diagonal step weighs 2, and any other 1.2.

    `totals` is (n + 1, m + 1), and its first row and column must be infinite. The path is written at the end of `path`,
    which is (2, n + m) or longer, and the index at which it begins is returned.
    """
    totals[0, 0] = 0
    for i in range(local.shape[0]):
        for j in range(local.shape[1]):
            best = min(totals[i, j] + 0.8 * local[i, j], totals[i, j + 1], totals[i + 1, j])
            totals[i + 1, j + 1] = local[i, j] * 1.2 + best
    i, j, k = local.shape[0] - 1, local.shape[1] - 1, path.shape[1]
    while i >= 0:
        k -= 1
        path[0, k], path[1, k] = i, j
        diagonal, up, left = totals[i, j] + 0.8 * local[i, j], totals[i, j + 1], totals[i + 1, j]
        if diagonal <= min(up, left):
            i, j = i - 1, j - 1
        elif up <= left:
            i -= 1
        else:
            j -= 1
    return k


@kernel
def _diagonal_path(local: np.ndarray, totals: np.ndarray, offsets: np.ndarray) -> float:
    """Compute the paper's D(t, n) for each of the three moves into (t, n), since only move 0 may be repeated."""
    size = len(local)
    middle = size // 2 + 1
    totals[0, middle, 1] = local[0, 0]
    for t in range(1, size):
        reach = min(t, size - 1 - t)
        for n in range(-reach, reach + 1):
            for move in range(-1, 2):
                before = totals[t - 1, middle + n - move]
                cost = local[t - n, t + n] * (_OFF_DIAGONAL if move else 1)
                totals[t, middle + n, move + 1] = before[_best_move(before, move) + 1] + cost
    move = _best_move(totals[size - 1, middle], 0)
    total = totals[size - 1, middle, move + 1]
    for t in range(size - 1, 0, -1):
        offsets[t - 1] = offsets[t] - move
        move = _best_move(totals[t - 1, middle + offsets[t - 1]], move)
    return total


@kernel
def _best_move(totals: np.ndarray, following: int) -> int:
    best = 0
    for move in (-1, 1):
        if move != following and totals[move + 1] < totals[best + 1]:
            best = move
    return best
