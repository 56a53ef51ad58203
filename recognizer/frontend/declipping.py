"""Putting back the peaks that were clipped off a frame, since their corners spray noise over the whole spectrum.

The lost samples are chosen so that the frame is as predictable as can be, and the predictor is fitted again, in turn:
Janssen, Veldhuis and Vries, "Adaptive interpolation of discrete-time signals that can be modeled as autoregressive
processes" (1986).
"""

from typing import NamedTuple

import numpy as np

from recognizer.kernels.jit import inlined
from recognizer.kernels.simd import LANES, least, load, maximum, minimum, multiply_add, splat

_ORDER, _ROUNDS = 16, 4
_RIM, _SHOULDER = 0.035, 0.12
"""Shares of the frame's range, from either end. The rim has some width because resampling ripples a flat top."""
_PILED = 0.55
"""In a clipped frame, more than this share of the shoulder's samples are in the rim. A pure tone comes just short."""
_FEWEST, _MOST = 0.02, 0.9
"""The shares of a frame that are worth restoring, and that can be."""
_LEAST_RANGE = 0.02
"""Under this, samples pile up because they have so few values."""
_HISS = 1e-4
"""Of the frame's power. It keeps the equations well conditioned."""


class DeclipWorkspace(NamedTuple):
    """Working space."""

    places: np.ndarray
    """Of the lost samples."""
    heard: np.ndarray
    """What stood in those places."""
    values: np.ndarray
    factor: np.ndarray
    """The Cholesky factor of the equations: each row's diagonal, then what lies to its left."""
    lags: np.ndarray
    predictor: np.ndarray

    @classmethod
    def of(cls, size: int) -> "DeclipWorkspace":
        (heard, values), (lags, predictor) = np.empty((2, size)), np.empty((2, _ORDER + 1))
        return cls(np.empty(size, np.int64), heard, values, np.empty((size, _ORDER + 1)), lags, predictor)


@inlined
def declip(samples: np.ndarray, frame: np.ndarray, bench: DeclipWorkspace) -> None:
    """`frame` is the `samples` times a window, and is changed if they are clipped."""
    count = _find(samples, bench.places)
    if count:
        places = bench.places[:count]
        for row, place in enumerate(places):
            bench.heard[row] = frame[place]
        bench.predictor[:] = 0
        bench.predictor[0], bench.predictor[1], bench.predictor[2] = 1, -1.8, 0.81  # at first, any smooth wave
        for _ in range(_ROUNDS):
            _correlate(bench.predictor, bench.lags)
            _factorise(bench.lags, places, bench.factor)
            _solve(bench.lags, places, bench.factor, frame, bench.values)
            for row, place in enumerate(places):
                if frame[place] * bench.heard[row] < bench.heard[row] ** 2:  # a peak reached at least to the rim
                    frame[place] = bench.heard[row]
            _correlate(frame, bench.lags)
            _fit(bench.lags, bench.predictor)


@inlined
def _find(samples: np.ndarray, places: np.ndarray) -> int:
    """Fill in the `places` of the lost samples, and return how many they are."""
    lows, highs = splat(np.inf), splat(-np.inf)
    for k in range(0, len(samples), LANES):
        lows, highs = minimum(lows, load(samples, k)), maximum(highs, load(samples, k))
    low, high = least(lows), -least(multiply_add(highs, splat(-1), splat(0)))
    if high - low < _LEAST_RANGE:
        return 0
    middle = np.float32((low + high) / 2)
    rim, shoulder = np.float32((high - low) * (0.5 - _RIM)), np.float32((high - low) * (0.5 - _SHOULDER))
    lost = near = 0
    for k in range(len(samples)):
        lost, near = lost + (abs(samples[k] - middle) > rim), near + (abs(samples[k] - middle) > shoulder)
    if lost <= near * _PILED or not _FEWEST < lost / len(samples) < _MOST:
        return 0
    lost = 0
    for k in range(len(samples)):
        places[lost] = k
        lost += abs(samples[k] - middle) > rim
    return lost


@inlined
def _correlate(values: np.ndarray, lags: np.ndarray) -> None:
    for lag in range(len(lags)):
        total = 0.0
        for k in range(lag, len(values)):
            total += np.float64(values[k]) * values[k - lag]
        lags[lag] = total


@inlined
def _fit(lags: np.ndarray, predictor: np.ndarray) -> None:
    """Levinson's recursion. The predictor is the filter that leaves the error."""
    error, predictor[1:] = lags[0] * (1 + _HISS), 0
    for order in range(1, _ORDER + 1):
        reflection = 0.0
        for k in range(order):
            reflection -= predictor[k] * lags[order - k] / error
        for k in range(order // 2 + 1):
            a, b = predictor[k], predictor[order - k]
            predictor[k], predictor[order - k] = a + reflection * b, b + reflection * a
        error *= 1 - reflection * reflection


@inlined
def _factorise(lags: np.ndarray, places: np.ndarray, factor: np.ndarray) -> None:
    """Two lost samples are tied by the predictor's correlation at their distance, so the equations are a band."""
    for row in range(len(places)):
        width = min(row, _ORDER)
        for left in range(width, -1, -1):
            distance = places[row] - places[row - left]
            value = lags[distance] if distance <= _ORDER else 0.0
            for k in range(left + 1, width + 1):
                value -= factor[row, k] * factor[row - left, k - left]
            factor[row, left] = value / factor[row - left, 0] if left else np.sqrt(value)


@inlined
def _solve(lags: np.ndarray, places: np.ndarray, factor: np.ndarray, frame: np.ndarray, values: np.ndarray) -> None:
    for place in places:
        frame[place] = 0
    for row, place in enumerate(places):
        value = 0.0
        for k in range(max(0, place - _ORDER), min(len(frame), place + _ORDER + 1)):
            value -= lags[abs(k - place)] * frame[k]
        for left in range(1, min(row, _ORDER) + 1):
            value -= factor[row, left] * values[row - left]
        values[row] = value / factor[row, 0]
    for row in range(len(places) - 1, -1, -1):
        frame[places[row]] = value = values[row] / factor[row, 0]
        for left in range(1, min(row, _ORDER) + 1):
            values[row - left] -= factor[row, left] * value
