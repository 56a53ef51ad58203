"""Declipping by autoregressive interpolation. The corners of a clipped wave spread noise over the whole spectrum.

The clipped samples are chosen to minimise a linear predictor's error, and the predictor is fitted again, in turn. The
method is that of Janssen, Veldhuis and Vries, "Adaptive interpolation of discrete-time signals that can be modeled as
autoregressive processes" (1986).
"""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import LANES, least, load, maximum, minimum, multiply_add, splat


class DeclipConfig(NamedTuple):
    """How clipping is detected and repaired."""

    order: int = 16
    """The order of the linear predictor."""
    iterations: int = 4
    clip_band: float = 0.035
    """Samples within this share of the frame's range from either extreme count as clipped. The band has some width
    because resampling ripples a flat top."""
    outer_band: float = 0.12
    """A wider band, against which the crowding of `clip_band` is measured."""
    min_crowding: float = 0.55
    """A frame is clipped if more than this share of the outer band's samples are in the clip band. A pure tone falls
    just short."""
    min_clipped: float = 0.02
    """A frame with a smaller share of clipped samples is not worth repairing."""
    max_clipped: float = 0.9
    """A frame with a larger share cannot be repaired."""
    min_range: float = 0.02
    """In a fainter frame, samples crowd together only because they are coarsely quantized."""
    noise_floor: float = 1e-4
    """White noise of this relative power is assumed, which keeps the equations well conditioned."""


_CONFIG = DeclipConfig()


class DeclipWorkspace(NamedTuple):
    """The scratch arrays of `declip`, which cannot allocate. Each stream needs its own."""

    indices: np.ndarray
    """The indices of the clipped samples."""
    original: np.ndarray
    """Their values before the repair."""
    values: np.ndarray
    """The intermediate solution, between forward and back substitution."""
    factor: np.ndarray
    """The banded Cholesky factor of the equations: each row's diagonal, then the entries to its left."""
    lags: np.ndarray
    """The autocorrelation of the frame or of the predictor."""
    predictor: np.ndarray
    """The prediction-error filter."""

    @classmethod
    def of(cls, size: int) -> "DeclipWorkspace":
        """Allocate the workspace for frames of `size` samples."""
        taps = _CONFIG.order + 1
        return cls(
            indices=np.empty(size, np.int64),
            original=np.empty(size),
            values=np.empty(size),
            factor=np.empty((size, taps)),
            lags=np.empty(taps),
            predictor=np.empty(taps),
        )


@inlined
def declip(samples: np.ndarray, frame: np.ndarray, work: DeclipWorkspace) -> None:
    """If `samples` are clipped, repair `frame` in place. `frame` holds the same samples, multiplied by a window."""
    count = _find_clipped(samples, work.indices)
    if count:
        indices = work.indices[:count]
        for row, index in enumerate(indices):
            work.original[row] = frame[index]
        work.predictor[:] = 0
        work.predictor[0] = 1  # the first guess is a double pole at 0.9, which fits any smooth wave
        work.predictor[1] = -1.8
        work.predictor[2] = 0.81
        for _ in range(_CONFIG.iterations):
            _autocorrelate(work.predictor, work.lags)
            _cholesky(work.lags, indices, work.factor)
            _solve(work.lags, indices, work.factor, frame, work.values)
            for row, index in enumerate(indices):
                if frame[index] * work.original[row] < work.original[row] ** 2:  # no lower than it was clipped at
                    frame[index] = work.original[row]
            _autocorrelate(frame, work.lags)
            _levinson(work.lags, work.predictor)


@inlined
def _find_clipped(samples: np.ndarray, indices: np.ndarray) -> int:
    """Write the indices of the clipped samples and return their count, which is 0 if no repair is to be made."""
    lows, highs = splat(np.inf), splat(-np.inf)
    for k in range(0, len(samples), LANES):
        lows, highs = minimum(lows, load(samples, k)), maximum(highs, load(samples, k))
    low, high = least(lows), -least(multiply_add(highs, splat(-1), splat(0)))
    if high - low < _CONFIG.min_range:
        return 0
    middle = np.float32((low + high) / 2)
    clip_level = np.float32((high - low) * (0.5 - _CONFIG.clip_band))
    outer_level = np.float32((high - low) * (0.5 - _CONFIG.outer_band))
    clipped = near = 0
    for k in range(len(samples)):
        clipped += abs(samples[k] - middle) > clip_level
        near += abs(samples[k] - middle) > outer_level
    if clipped <= near * _CONFIG.min_crowding or not _CONFIG.min_clipped < clipped / len(samples) < _CONFIG.max_clipped:
        return 0
    clipped = 0
    for k in range(len(samples)):
        indices[clipped] = k
        clipped += abs(samples[k] - middle) > clip_level
    return clipped


@inlined
def _autocorrelate(values: np.ndarray, lags: np.ndarray) -> None:
    for lag in range(len(lags)):
        total = 0.0
        for k in range(lag, len(values)):
            total += np.float64(values[k]) * values[k - lag]
        lags[lag] = total


@inlined
def _levinson(lags: np.ndarray, predictor: np.ndarray) -> None:
    """Fit the prediction-error filter to an autocorrelation, by the Levinson-Durbin recursion."""
    error = lags[0] * (1 + _CONFIG.noise_floor)
    predictor[1:] = 0
    for order in range(1, _CONFIG.order + 1):
        reflection = 0.0
        for k in range(order):
            reflection -= predictor[k] * lags[order - k] / error
        for k in range(order // 2 + 1):
            a, b = predictor[k], predictor[order - k]
            predictor[k], predictor[order - k] = a + reflection * b, b + reflection * a
        error *= 1 - reflection * reflection


@inlined
def _cholesky(lags: np.ndarray, indices: np.ndarray, factor: np.ndarray) -> None:
    """Factorise the normal equations, which are banded: only samples within the predictor's order are coupled."""
    for row in range(len(indices)):
        width = min(row, _CONFIG.order)
        for left in range(width, -1, -1):
            distance = indices[row] - indices[row - left]
            value = lags[distance] if distance <= _CONFIG.order else 0.0
            for k in range(left + 1, width + 1):
                value -= factor[row, k] * factor[row - left, k - left]
            factor[row, left] = value / factor[row - left, 0] if left else np.sqrt(value)


@inlined
def _solve(lags: np.ndarray, indices: np.ndarray, factor: np.ndarray, frame: np.ndarray, values: np.ndarray) -> None:
    """Solve for the clipped samples by forward and back substitution, and write them into `frame`."""
    for index in indices:
        frame[index] = 0
    for row, index in enumerate(indices):
        value = 0.0
        for k in range(max(0, index - _CONFIG.order), min(len(frame), index + _CONFIG.order + 1)):
            value -= lags[abs(k - index)] * frame[k]
        for left in range(1, min(row, _CONFIG.order) + 1):
            value -= factor[row, left] * values[row - left]
        values[row] = value / factor[row, 0]
    for row in range(len(indices) - 1, -1, -1):
        frame[indices[row]] = value = values[row] / factor[row, 0]
        for left in range(1, min(row, _CONFIG.order) + 1):
            values[row - left] -= factor[row, left] * value
