"""The audio encoder of Whisper tiny (Radford et al., 2022), without PyTorch and without its last layer norm.

The audio is not padded to 30 s as it is for transcription. The table of positions is cut short instead.
"""

import functools
from collections.abc import Mapping

import numpy as np

from recognizer.frontend.convolution import ACTIVATION_LIMIT, TILE, convolve, quantize

RATE = 16000
LAYERS = 4
WIDTH = 384
MAX_FRAMES = 200
"""The longest input, in output frames of 20 ms."""
POSITIONS = "embed_positions.weight"
_HEADS = 6
_WINDOW, _HOP, _CHANNELS = 400, 160, 80
_INPUT_NORM = 32_748
"""Each frame is scaled to this norm, which is `ACTIVATION_LIMIT` in fixed point, before it is rounded."""


class _Linear:
    """A matrix product in the front end's 16-bit fixed point, which for so few frames is much faster than BLAS."""

    def __init__(self, weight: np.ndarray) -> None:
        matrix = np.pad(weight.reshape(len(weight), -1), ((0, 0), (0, 1))).T
        self._weights, self._scales = quantize(matrix, len(matrix) - 1, ACTIVATION_LIMIT)
        self._outputs = len(weight)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        steps = np.sqrt(np.einsum("ij,ij->i", x, x) + 1e-12)[:, None] / _INPUT_NORM
        source = np.zeros((len(x) + TILE, x.shape[1]), np.int16)
        source[: len(x)] = np.rint(x / steps)
        sums = np.zeros((len(source), self._outputs), np.float32)
        convolve(self._weights, self._scales, source, 0, 1, len(x), sums)
        return sums[: len(x)] * (steps * (_INPUT_NORM / ACTIVATION_LIMIT))


class WhisperEncoder:
    """`tensors` are named as in the published file, after `model.encoder.`. Threads may share it."""

    def __init__(self, tensors: Mapping[str, np.ndarray]) -> None:
        self._linears = {name: _Linear(one) for name, one in tensors.items() if one.ndim > 1 and name != POSITIONS}
        self._tensors = {name: one.astype(np.float32) for name, one in tensors.items() if name not in self._linears}

    def encode(self, samples: np.ndarray) -> np.ndarray:
        """Return (n_frames, WIDTH) hidden states, 50 a second, for at least 20 ms of float32 samples at `RATE`."""
        x = _gelu(self._convolve("conv1", log_mel(samples), stride=1))
        x = _gelu(self._convolve("conv2", x, stride=2))
        x += self._tensors[POSITIONS][: len(x)]
        for layer in (f"layers.{number}" for number in range(LAYERS)):
            x += self._attend(f"{layer}.self_attn", self._normalize(f"{layer}.self_attn_layer_norm", x))
            hidden = _gelu(self._linear(f"{layer}.fc1", self._normalize(f"{layer}.final_layer_norm", x)))
            x += self._linear(f"{layer}.fc2", hidden)
        return x

    def _convolve(self, name: str, x: np.ndarray, stride: int) -> np.ndarray:
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, ((1, 1), (0, 0))), 3, axis=0)[::stride]
        return self._linear(name, windows.reshape(len(windows), -1))

    def _attend(self, name: str, x: np.ndarray) -> np.ndarray:
        queries, keys, values = (
            self._linear(f"{name}.{part}_proj", x).reshape(len(x), _HEADS, -1).swapaxes(0, 1) for part in "qkv"
        )
        scores = queries @ keys.swapaxes(1, 2) * (WIDTH // _HEADS) ** -0.5
        weights = np.exp(np.maximum(scores - scores.max(axis=2, keepdims=True), -50))  # denormals would be slow
        mixed = weights @ values / weights.sum(axis=2, keepdims=True)
        return self._linear(f"{name}.out_proj", mixed.swapaxes(0, 1).reshape(x.shape))

    def _linear(self, name: str, x: np.ndarray) -> np.ndarray:
        return self._linears[f"{name}.weight"](x) + self._tensors.get(f"{name}.bias", 0)

    def _normalize(self, name: str, x: np.ndarray) -> np.ndarray:
        centred = x - x.mean(axis=1, keepdims=True)
        standard = centred / np.sqrt((centred * centred).mean(axis=1, keepdims=True) + 1e-5)
        return standard * self._tensors[f"{name}.weight"] + self._tensors[f"{name}.bias"]


def log_mel(samples: np.ndarray) -> np.ndarray:
    """Whisper's input: (n_frames, 80) scaled log mel powers, 100 a second, over a range of 80 dB."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[::_HOP][:-1]
    spectra = np.fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))
    powers = np.log10(np.maximum((spectra.real**2 + spectra.imag**2) @ _mel_bank(), 1e-10))
    return (np.maximum(powers, powers.max() - 8) + 4) / 4


@functools.cache
def _mel_bank() -> np.ndarray:
    """Slaney's triangular filters of equal area, whose scale is linear up to 15 mels at 1 kHz and logarithmic above."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, _CHANNELS + 2)
    edges = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(step * (mels - 15)))
    corners, hertz = np.lib.stride_tricks.sliding_window_view(edges, 3), np.fft.rfftfreq(_WINDOW, 1 / RATE)
    return np.array([np.interp(hertz, one, [0, 2 / (one[2] - one[0]), 0]) for one in corners], np.float32).T


def _gelu(x: np.ndarray) -> np.ndarray:
    """The tanh approximation, since NumPy has no error function."""
    return 0.5 * x * (1 + np.tanh(x * (0.7978846 + 0.03567741 * x * x)))
