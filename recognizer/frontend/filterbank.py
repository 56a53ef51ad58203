"""A streaming mel filterbank: 40 channels up to 7.6 kHz, 50 frames a second, the same at every input rate."""

import functools

import numpy as np

from recognizer.frontend.declipping import DeclipWorkspace, declip
from recognizer.frontend.pitch import combs, find_pitch
from recognizer.kernels.jit import kernel

FRAME_RATE = 50
CHANNELS = 40
NARROWBAND_CHANNELS = 29
"""The channels that audio at 8 kHz fills."""
POWER_FLOOR = 1e-20
"""The power of digital silence: far below any microphone's noise, but it has a logarithm."""

_BASE_RATE, _BASE_HOP, _BASE_WINDOW = 16000, 320, 512
_LOWEST_HZ, _HIGHEST_HZ = 60, 7600
_PRE_EMPHASIS = 0.97
_NATIVE_RATES = (8000, 16000, 24000, 32000, 48000)
"""A 32 ms window has the same bins at all of these, so they need no resampling."""
_RESAMPLER_DELAY = 0.03
_BATCH = 128
"""Frames transformed at once: few enough to stay in the processor's cache."""


def frames_in(seconds: float) -> int:
    return round(seconds * FRAME_RATE)


@functools.cache
def mel_bank() -> np.ndarray:
    """(bin, channel) weights for power spectra with bins 31.25 Hz apart, pre-emphasis included.

    The triangles are those of python_speech_features, whose import would be a sixth of the time to start.
    """
    hertz = np.geomspace(700 + _LOWEST_HZ, 700 + _HIGHEST_HZ, CHANNELS + 2) - 700
    corners, bins = np.floor((_BASE_WINDOW + 1) * hertz / _BASE_RATE), np.arange(_BASE_WINDOW // 2 + 1)
    triangles = np.transpose([np.interp(bins, corners[c : c + 3], [0, 1, 0]) for c in range(CHANNELS)])
    emphasis = np.abs(np.fft.rfft([1, -_PRE_EMPHASIS], _BASE_WINDOW)) ** 2
    return np.ascontiguousarray(triangles * emphasis[:, None], np.float32)


@functools.cache
def _bands(top: int) -> np.ndarray:
    """Each channel's first and last bin, in a spectrum that ends with the bin `top`."""
    return np.array([(bins[0], min(bins[-1], top)) for bins in map(np.flatnonzero, mel_bank().T)])


class Filterbank:
    """Mono samples in, and out for each frame its `CHANNELS` powers, then its pitch.

    Frame `j` is centred on the stream's `j`th 20 ms.
    """

    def __init__(self, rate: int) -> None:
        self._resampler = None
        self.delay = (_BASE_WINDOW - _BASE_HOP) / 2 / _BASE_RATE
        """Seconds of audio needed beyond the end of a frame."""
        if rate not in _NATIVE_RATES:
            import soxr

            self._resampler, rate = soxr.ResampleStream(rate, 16000, 1, quality="LQ"), 16000
            self.delay += _RESAMPLER_DELAY
        self._hop, size = (length * rate // _BASE_RATE for length in (_BASE_HOP, _BASE_WINDOW))
        window = 0.54 - 0.46 * np.cos(2 * np.pi * (np.arange(size) + 0.5) / size)
        self._window = (window / window.mean()).astype(np.float32)
        self._margin = (size - self._hop) // 2
        self._held, self._bench = np.zeros(0, np.float32), DeclipWorkspace.of(size)
        self._bank, self._bands, self._fits = mel_bank(), _bands(size // 2), combs()[0].copy()

    def feed(self, samples: np.ndarray) -> np.ndarray:
        return self._analyse(self._resampler.resample_chunk(samples) if self._resampler else samples)

    def finish(self) -> np.ndarray:
        """The frames that were waiting for samples beyond the end."""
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
            _cut(samples[first * self._hop :], self._hop, self._window, self._bench, frames)
            transforms = np.fft.rfft(frames, norm="forward")
            _weigh(transforms, self._bank, self._bands, powers[first:])
            find_pitch(transforms, combs(), self._fits, powers[first:, CHANNELS:])
        self._held = samples[count * self._hop :]
        return powers


def mel_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """The (frame, channel) powers of a whole recording."""
    filterbank = Filterbank(rate)
    return np.concatenate([filterbank.feed(samples), filterbank.finish()])[:, :CHANNELS].copy()


@kernel
def _cut(samples: np.ndarray, hop: int, window: np.ndarray, bench: DeclipWorkspace, frames: np.ndarray) -> None:
    """The window is a raised cosine, so a DC offset stays in the two lowest bins, which no channel uses."""
    for j in range(len(frames)):
        piece, frame = samples[j * hop : j * hop + len(window)], frames[j]
        for i in range(len(window)):
            frame[i] = piece[i] * window[i]
        declip(piece, frame, bench)


@kernel
def _weigh(transforms: np.ndarray, bank: np.ndarray, bands: np.ndarray, powers: np.ndarray) -> None:
    """A matrix product would do, but its rounding depends on how many frames come at once."""
    for j in range(len(transforms)):
        for channel in range(CHANNELS):
            total = np.float32(POWER_FLOOR)
            for k in range(np.uint64(bands[channel, 0]), np.uint64(bands[channel, 1] + 1)):
                value = transforms[j, k]
                total += bank[k, channel] * (value.real * value.real + value.imag * value.imag)
            powers[j, channel] = total
