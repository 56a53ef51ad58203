"""The one form of audio inside cwr: mono float32 samples, with full scale at 1."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recognizer.errors import AudioError

Samples = NDArray[np.float32]

MIN_RATE = 8_000
MAX_RATE = 192_000
MAX_CHANNELS = 64
_FULL_SCALE = 0.99
_MAX_MAGNITUDE = 2.0**31  # integers stored as floats get this far; only garbage goes beyond


def to_float(samples: ArrayLike) -> Samples:
    """Integer or float samples, (n_frames,) or (n_frames, n_channels), as float32 of that shape with full scale at 1.

    Raises AudioError for any other shape or type. Float32 is returned uncopied.
    """
    try:
        array = np.asarray(samples)
    except ValueError:
        raise AudioError("the audio's rows differ in length; give a 1-D array, or frames by channels") from None
    if array.ndim == 2 and len(array) > array.shape[1] > MAX_CHANNELS:
        raise AudioError(f"the audio has {array.shape[1]} channels; keep at most {MAX_CHANNELS} of them")
    if array.ndim != 1 and not (array.ndim == 2 and 1 <= array.shape[1] <= MAX_CHANNELS):
        raise AudioError(f"audio cannot have the shape {array.shape}; give a 1-D array, or frames by channels")
    return _scaled(array)


def to_mono(samples: ArrayLike) -> Samples:
    """The plain mean of the channels of what `to_float` accepts. `channels.ChannelMixer` also copes with bad ones."""
    scaled = to_float(samples)
    if scaled.ndim == 1:
        return scaled
    first, *others = scaled.T
    return sum(others, first) / np.float32(scaled.shape[1]) if others else np.ascontiguousarray(first)


def clipped(samples: Samples, rate: int) -> bool:
    """Whether the samples at full scale add up to more than a millisecond."""
    if not len(samples) or max(samples.max(), -samples.min()) < _FULL_SCALE:
        return False
    return bool(np.count_nonzero(np.abs(samples) >= _FULL_SCALE) > rate / 1000)


def check_rate(rate: float) -> int:
    """A sample rate in Hz as an int. Raises AudioError if it is not a whole number in the supported range."""
    if not (isinstance(rate, Real) and MIN_RATE <= rate <= MAX_RATE and rate == int(rate)):
        raise AudioError(f"the sample rate cannot be {rate!r}; use audio at {MIN_RATE} to {MAX_RATE} Hz")
    return int(rate)


def _scaled(array: np.ndarray) -> Samples:
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "f":
        if array.size and not float(np.abs(array).max()) <= _MAX_MAGNITUDE:
            raise AudioError("the audio holds NaN, infinite or absurdly large samples; record or export it again")
        return array.astype(np.float32, copy=False)
    if kind == "i" and size <= 4:
        floats = array.astype(np.float32)
        floats *= 2.0 ** (1 - 8 * size)
        return floats
    if kind == "u" and size == 1:
        return np.subtract(array, 128, dtype=np.float32) / 128
    raise AudioError(f"samples cannot be of type {array.dtype}; give an array of floats, int16, int32 or uint8")
