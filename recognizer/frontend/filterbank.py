"""A streaming mel filterbank: 40 channels up to 7.6 kHz, 50 frames a second, alike at every sample rate.

The filters come from python_speech_features. Its `fbank` is not used for the analysis itself, because that takes only
whole recordings and leaves no place for declipping between the window and the FFT.
"""

import functools
import importlib.util
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.frontend.declipping import DeclipWorkspace, declip
from recognizer.frontend.pitch import combs, find_pitch, pitch_workspace
from recognizer.kernels.cache import cached_array
from recognizer.kernels.jit import bound, kernel
from recognizer.kernels.simd import LANES, load, multiply_add, splat, total

FRAME_RATE = 50
CHANNELS = 40
NARROWBAND_CHANNELS = 29
"""The number of channels that audio sampled at 8 kHz fills."""
POWER_FLOOR = 1e-20
"""The power given to digital silence. It is far below any microphone's noise, but has a finite logarithm."""


@dataclass(frozen=True)
class FilterbankConfig:
    """The analysis that the encoder was trained on. Lengths are in samples at `rate`, and scale with the input's."""

    rate: int = 16000
    hop: int = 320
    window: int = 512
    low_hz: float = 60
    high_hz: float = 7600
    preemphasis: float = 0.97


_CONFIG = FilterbankConfig()
_BINS = _CONFIG.window // 2 + 1
_NATIVE_RATES = (8000, 16000, 24000, 32000, 48000)
"""A 32 ms window has the same FFT bins at all of these rates, so they need no resampling."""
_RESAMPLER_DELAY = 0.03
"""The most seconds of audio that the resampler holds back."""
_BATCH = 128
"""Frames are transformed this many at a time, which is few enough to stay in the processor's cache."""
_FFT_LANES = 4
"""NumPy transforms this many frames at once. On Arm it rounds any left over differently, so none are left over."""


def frames_in(seconds: float) -> int:
    """Convert seconds to the nearest whole number of frames."""
    return round(seconds * FRAME_RATE)


@functools.cache
def mel_bank() -> np.ndarray:
    """Return the (257, CHANNELS) weights of the mel filters, pre-emphasis included, for FFT bins 31.25 Hz apart.

    python_speech_features designs them. It imports SciPy, which would slow every start, so the result is kept on
    disk with the compiled kernels. It is made again when this file or the library changes.
    """
    library = importlib.util.find_spec("python_speech_features")
    sources = [__file__, library.origin] if library and library.origin else [__file__]
    return cached_array(_measure, "mel_filters", sources, _design_filters)


def _design_filters() -> np.ndarray:
    from python_speech_features import get_filterbanks, sigproc

    triangles = get_filterbanks(CHANNELS, _CONFIG.window, _CONFIG.rate, _CONFIG.low_hz, _CONFIG.high_hz)
    impulse_response = sigproc.preemphasis(np.array([1.0, 0.0]), _CONFIG.preemphasis)
    emphasis = np.abs(np.fft.rfft(impulse_response, _CONFIG.window)) ** 2
    return np.ascontiguousarray((triangles * emphasis).T, np.float32)


class _Filters(NamedTuple):
    """The weights that are applied to a power spectrum. Streams share them."""

    mel: np.ndarray
    """(CHANNELS, _BINS + LANES): each channel's weights, and then zeros."""
    bands: np.ndarray
    """(CHANNELS, 2): each channel's first FFT bin, and the one after its last."""
    combs: np.ndarray


@functools.cache
def _filters() -> _Filters:
    mel = np.ascontiguousarray(np.pad(mel_bank().T, ((0, 0), (0, LANES))))
    return _Filters(mel, np.array([(bins[0], bins[-1] + 1) for bins in map(np.flatnonzero, mel)]), combs())


class Filterbank:
    """Computes the mel powers and the pitch of one stream of audio at `rate` Hz.

    Frame `j` is a 32 ms Hamming window centred on the stream's `j`th 20 ms. It is not thread-safe.
    """

    def __init__(self, rate: int) -> None:
        self._resampler = None
        self.delay = (_CONFIG.window - _CONFIG.hop) / 2 / _CONFIG.rate
        """The seconds of audio beyond the end of a frame that are needed before it is returned."""
        if rate not in _NATIVE_RATES:
            import soxr

            self._resampler = soxr.ResampleStream(rate, _CONFIG.rate, 1, quality="LQ")
            self.delay += _RESAMPLER_DELAY
            rate = _CONFIG.rate
        self._hop = _CONFIG.hop * rate // _CONFIG.rate
        size = _CONFIG.window * rate // _CONFIG.rate
        hamming = 0.54 - 0.46 * np.cos(2 * np.pi * (np.arange(size) + 0.5) / size)
        window = (hamming / hamming.mean()).astype(np.float32)
        self._size, self._margin = size, (size - self._hop) // 2
        self._held = np.zeros(0, np.float32)
        """The samples that the next frame begins with."""
        self._window_frames = bound(_window_frames, self._hop, window, DeclipWorkspace.of(size))
        self._measure = bound(_measure, _filters(), np.zeros(_BINS + LANES, np.float32), pitch_workspace())

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """Take mono float32 samples, and return (n_frames, CHANNELS + 2): each new frame's powers, then its pitch."""
        return self._analyse(self._resampler.resample_chunk(samples) if self._resampler else samples)

    def finish(self) -> np.ndarray:
        """End the stream, and return the frames that were waiting for more samples."""
        nothing = np.zeros(0, np.float32)
        powers = self._analyse(self._resampler.resample_chunk(nothing, last=True) if self._resampler else nothing)
        return np.concatenate([powers, self._analyse(np.repeat(self._held[-1:], self._margin))])

    def _analyse(self, samples: np.ndarray) -> np.ndarray:
        # The ends are padded with their own value, not zero, so that a DC offset makes no click.
        held = self._held if len(self._held) else np.repeat(samples[:1], self._margin)
        samples = np.concatenate((held, samples))
        count = max(0, (len(samples) - 2 * self._margin) // self._hop)
        powers = np.empty((count, CHANNELS + 2), np.float32)
        for first in range(0, count, _BATCH):
            own = min(_BATCH, count - first)
            frames = np.zeros((own + -own % _FFT_LANES, self._size), np.float32)
            self._window_frames(samples[first * self._hop :], frames[:own])
            self._measure(np.fft.rfft(frames, norm="forward")[:own], powers[first:])
        self._held = samples[count * self._hop :]
        return powers


def mel_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the (n_frames, CHANNELS) mel powers of a whole recording of mono float32 samples."""
    filterbank = Filterbank(rate)
    return np.concatenate([filterbank.feed(samples), filterbank.finish()])[:, :CHANNELS].copy()


@kernel
def _window_frames(
    hop: int, window: np.ndarray, workspace: DeclipWorkspace, samples: np.ndarray, frames: np.ndarray
) -> None:
    """Window and declip each frame. A DC offset stays in the two lowest FFT bins, which no channel uses."""
    for j in range(len(frames)):
        piece, frame = samples[j * hop : j * hop + len(window)], frames[j]
        for i in range(len(window)):
            frame[i] = piece[i] * window[i]
        declip(piece, frame, workspace)


@kernel
def _measure(
    filters: _Filters, power: np.ndarray, workspace: np.ndarray, spectra: np.ndarray, outputs: np.ndarray
) -> None:
    """Write each spectrum's mel powers and pitch. A BLAS product would round differently for each number of frames.

    `power` is scratch for one power spectrum. It must be zero in the bins that the spectra do not reach.
    """
    for j, spectrum in enumerate(spectra):
        for k in range(min(_BINS, len(spectrum))):
            power[k] = spectrum[k].real * spectrum[k].real + spectrum[k].imag * spectrum[k].imag
        for channel in range(CHANNELS):
            sums = splat(0)
            for k in range(filters.bands[channel, 0], filters.bands[channel, 1], LANES):
                sums = multiply_add(load(filters.mel[channel], k), load(power, k), sums)
            outputs[j, channel] = total(sums) + np.float32(POWER_FLOOR)
        outputs[j, CHANNELS], outputs[j, CHANNELS + 1] = find_pitch(power, filters.combs, workspace)
