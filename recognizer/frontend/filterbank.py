"""A streaming mel filterbank: 40 channels up to 7.6 kHz, 50 frames a second, alike at every sample rate.

The filters come from python_speech_features. Its `fbank` is not used for the analysis itself, because that takes only
whole recordings and leaves no place for declipping between the window and the FFT.
"""

import functools
import importlib.util
from dataclasses import dataclass

import numpy as np

from recognizer.frontend.declipping import DeclipWorkspace, declip
from recognizer.frontend.pitch import combs, find_pitch
from recognizer.kernels.cache import cached_array
from recognizer.kernels.jit import kernel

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
_NATIVE_RATES = (8000, 16000, 24000, 32000, 48000)
"""A 32 ms window has the same FFT bins at all of these rates, so they need no resampling."""
_RESAMPLER_DELAY = 0.03
"""The most seconds of audio that the resampler holds back."""
_BATCH = 128
"""Frames are transformed this many at a time, which is few enough to stay in the processor's cache."""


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
    return cached_array(_apply_filters, "mel_filters", sources, _design_filters)


def _design_filters() -> np.ndarray:
    from python_speech_features import get_filterbanks, sigproc

    triangles = get_filterbanks(CHANNELS, _CONFIG.window, _CONFIG.rate, _CONFIG.low_hz, _CONFIG.high_hz)
    impulse_response = sigproc.preemphasis(np.array([1.0, 0.0]), _CONFIG.preemphasis)
    emphasis = np.abs(np.fft.rfft(impulse_response, _CONFIG.window)) ** 2
    return np.ascontiguousarray((triangles * emphasis).T, np.float32)


@functools.cache
def _bands(top: int) -> np.ndarray:
    """Return each channel's first and last FFT bin, for a spectrum whose highest bin is `top`."""
    return np.array([(bins[0], min(bins[-1], top)) for bins in map(np.flatnonzero, mel_bank().T)])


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
        self._window = (hamming / hamming.mean()).astype(np.float32)
        self._margin = (size - self._hop) // 2
        self._held = np.zeros(0, np.float32)
        """The samples that the next frame begins with."""
        self._declip_workspace = DeclipWorkspace.of(size)
        self._filters = mel_bank()
        self._bands = _bands(size // 2)
        self._pitch_scores = np.empty_like(combs()[0])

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
            frames = np.empty((min(_BATCH, count - first), len(self._window)), np.float32)
            _window_frames(samples[first * self._hop :], self._hop, self._window, self._declip_workspace, frames)
            spectra = np.fft.rfft(frames, norm="forward")
            _apply_filters(spectra, self._filters, self._bands, powers[first:])
            find_pitch(spectra, combs(), self._pitch_scores, powers[first:, CHANNELS:])
        self._held = samples[count * self._hop :]
        return powers


def mel_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the (n_frames, CHANNELS) mel powers of a whole recording of mono float32 samples."""
    filterbank = Filterbank(rate)
    return np.concatenate([filterbank.feed(samples), filterbank.finish()])[:, :CHANNELS].copy()


@kernel
def _window_frames(
    samples: np.ndarray, hop: int, window: np.ndarray, workspace: DeclipWorkspace, frames: np.ndarray
) -> None:
    """Window and declip each frame. A DC offset stays in the two lowest FFT bins, which no channel uses."""
    for j in range(len(frames)):
        piece, frame = samples[j * hop : j * hop + len(window)], frames[j]
        for i in range(len(window)):
            frame[i] = piece[i] * window[i]
        declip(piece, frame, workspace)


@kernel
def _apply_filters(spectra: np.ndarray, filters: np.ndarray, bands: np.ndarray, powers: np.ndarray) -> None:
    """Sum each channel's power. A BLAS product would round differently for different numbers of frames."""
    for j in range(len(spectra)):
        for channel in range(CHANNELS):
            total = np.float32(POWER_FLOOR)
            for k in range(np.uint64(bands[channel, 0]), np.uint64(bands[channel, 1] + 1)):
                value = spectra[j, k]
                total += filters[k, channel] * (value.real * value.real + value.imag * value.imag)
            powers[j, channel] = total
