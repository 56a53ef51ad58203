"""The audio encoder of Whisper tiny (Radford et al., 2022), without PyTorch.

The audio is not padded to 30 s as it is for transcription, and the last layer norm has no weights.
"""

import functools
from collections.abc import Mapping

import numpy as np
import soxr

from recognizer.second_pass.layers import LayerNorm, Linear, attend, gelu

RATE = 16000
LAYERS = 4
WIDTH = 384
FRAME = 320
"""The samples in an output frame."""
LEAD_FRAMES, TAIL_FRAMES = 20, 12
"""How much it should hear before the first word and after the last."""
_PIECE_FRAMES = 400
"""Attention costs the square of the length, so longer audio is encoded in pieces, each with context on both sides."""
_HEADS = 6
_WINDOW, _HOP, _CHANNELS = 400, 160, 80
_HANN = np.hanning(_WINDOW + 1)[:-1].astype(np.float32)


class _Block:
    """One transformer layer. `tensors` are named as in the published file, and `name` is the layer's prefix there."""

    def __init__(self, tensors: Mapping[str, np.ndarray], name: str) -> None:
        def parameters(part: str) -> tuple[np.ndarray, np.ndarray]:
            weight = tensors[f"{name}.{part}.weight"]
            return weight, tensors.get(f"{name}.{part}.bias", np.zeros(len(weight)))

        self._attention_norm = LayerNorm(*parameters("self_attn_layer_norm"))
        self._projections = [Linear(*parameters(f"self_attn.{part}_proj")) for part in "qkv"]
        self._attention_output = Linear(*parameters("self_attn.out_proj"))
        self._mlp_norm = LayerNorm(*parameters("final_layer_norm"))
        self._widen, self._narrow = Linear(*parameters("fc1")), Linear(*parameters("fc2"))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        normal = self._attention_norm(x)
        queries, keys, values = (projection(normal) for projection in self._projections)
        x = x + self._attention_output(attend(queries, keys, values, _HEADS))
        return x + self._narrow(gelu(self._widen(self._mlp_norm(x))))


class WhisperEncoder:
    """`tensors` are named as in the published file, after `model.encoder.`. Threads may share it."""

    def __init__(self, tensors: Mapping[str, np.ndarray]) -> None:
        self._conv1, self._conv2 = (Linear(tensors[f"conv{n}.weight"], tensors[f"conv{n}.bias"]) for n in (1, 2))
        self._blocks = [_Block(tensors, f"layers.{number}") for number in range(LAYERS)]
        self._norm = LayerNorm(np.ones(WIDTH), np.zeros(WIDTH))

    def embed(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Return the normalized (n_frames, WIDTH) states for the whole frames of some audio, which may be long."""
        samples, pieces = samples if rate == RATE else soxr.resample(samples, rate, RATE), []
        for start in range(0, len(samples) // FRAME, _PIECE_FRAMES):
            first = max(0, start - LEAD_FRAMES)
            piece = samples[first * FRAME : min(len(samples) // FRAME, start + _PIECE_FRAMES + TAIL_FRAMES) * FRAME]
            states = self.encode(piece * np.float32(0.5 / (np.abs(piece).max() + 1e-9)))
            pieces.append(self._norm(states)[start - first :][:_PIECE_FRAMES])
        return np.concatenate(pieces)

    def encode(self, samples: np.ndarray) -> np.ndarray:
        """Return (n_frames, WIDTH) hidden states, 50 a second, for at least 20 ms of float32 samples at `RATE`."""
        x = gelu(self._conv1(_with_neighbours(log_mel(samples), stride=1)))
        x = gelu(self._conv2(_with_neighbours(x, stride=2)))
        x += _positions()[: len(x)]
        for block in self._blocks:
            x = block(x)
        return x


@functools.cache
def _positions() -> np.ndarray:
    """The sinusoids that tell the frames of a piece apart."""
    angles = np.outer(np.arange(LEAD_FRAMES + _PIECE_FRAMES + TAIL_FRAMES), np.geomspace(1, 1e-4, WIDTH // 2))
    return np.hstack([np.sin(angles), np.cos(angles)]).astype(np.float32)


def _with_neighbours(x: np.ndarray, stride: int) -> np.ndarray:
    """Join every `stride`th frame to those on either side, so that a convolution becomes a linear layer."""
    padded = np.zeros((len(x) + 2, x.shape[1]), np.float32)
    padded[1:-1] = x
    return np.concatenate([padded[:-2:stride], padded[1:-1:stride], padded[2::stride]], axis=1)


def log_mel(samples: np.ndarray) -> np.ndarray:
    """Whisper's input: (n_frames, 80) scaled log mel powers, 100 a second, over a range of 80 dB."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[::_HOP][:-1]
    spectra = np.fft.rfft(frames * _HANN)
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
