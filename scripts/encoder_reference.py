"""Store the outputs of PyTorch that tests/frontend/test_encoder.py compares the Numba encoder with.

Run it again whenever templates/encoder.npz is trained anew. It needs the `fit` extra:

    python scripts/encoder_reference.py
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from recognizer.audio.files import read_audio
from recognizer.frontend import layout
from recognizer.frontend.convolution import ACTIVATION_LIMIT
from recognizer.frontend.encoder import ENCODER_WEIGHTS
from recognizer.frontend.filterbank import NARROWBAND_CHANNELS, mel_power
from recognizer.frontend.normalization import ENCODER_INPUTS, INPUT_SCALE, LOG_OVER_FLOOR, normalized
from recognizer.resources import TEMPLATES

FOLDER = Path(__file__).parents[1] / "tests" / "frontend" / "reference"
FRAMES = 300


def convolve(frames: torch.Tensor, matrix: np.ndarray, dilation: int = 1) -> torch.Tensor:
    """Apply a causal layer to (n_frames, n_inputs). `matrix` has the oldest tap first, and the bias as its last row."""
    weights = torch.tensor(matrix).float()
    kernel = weights[:-1].view(-1, frames.shape[1], weights.shape[1]).permute(2, 1, 0)
    padded = functional.pad(frames.T, ((kernel.shape[2] - 1) * dilation, 0))
    return functional.conv1d(padded, kernel, weights[-1], dilation=dilation).T


def forward(weights: Mapping[str, np.ndarray], inputs: torch.Tensor) -> torch.Tensor:
    """Return the head's (n_frames, ENCODER_OUTPUTS) outputs."""
    hidden = convolve(inputs, weights["stem"])
    width = hidden.shape[1:]
    for up, down, dilation in zip(weights["ups"], weights["downs"], weights["dilations"].tolist(), strict=True):
        inner = convolve(functional.layer_norm(hidden, width), up, dilation)
        hidden = hidden + convolve(inner.clamp(0, ACTIVATION_LIMIT), down)
    return convolve(functional.layer_norm(hidden, width), weights["head"])


def expected(weights: Mapping[str, np.ndarray], powers: np.ndarray) -> dict[str, np.ndarray]:
    """Return the parts of the frame vectors that the encoder gives. The MFCCs lack the first `lookahead` frames."""
    inputs = torch.from_numpy(normalized(powers))
    outputs = forward(weights, inputs)
    lookahead = int(weights["lookahead"])
    masked = inputs[:-lookahead, :NARROWBAND_CHANNELS] + outputs[lookahead:, layout.LOG_MASK][:, :NARROWBAND_CHANNELS]
    half = (masked * float(INPUT_SCALE) + LOG_OVER_FLOOR) / 2
    speech = outputs[:, layout.SPEECH_PROB].sigmoid()
    parts = {
        "phonetic_embedding": functional.normalize(outputs[:, layout.PHONETIC_EMBEDDING]) * speech[:, None],
        "speaker_embedding": outputs[:, layout.SPEAKER_EMBEDDING] * speech[:, None],
        "speech_prob": speech,
        "distortion": outputs[:, layout.DISTORTION],
        "mfcc": (half + (half * half + 0.5).sqrt()) @ torch.from_numpy(layout.dct_matrix()),
    }
    return {name: part.half().numpy() for name, part in parts.items()}


def random_weights() -> dict[str, np.ndarray]:
    """Return an untrained encoder that differs from the shipped one in every size."""
    random = np.random.default_rng(0)
    width, inner, dilations = 48, 32, [7, 1]

    def layer(inputs: int, outputs: int) -> np.ndarray:
        return (random.uniform(-1, 1, (inputs + 1, outputs)) / inputs**0.5).astype(np.float16)

    return {
        "stem": layer(5 * ENCODER_INPUTS, width),
        "ups": np.stack([layer(2 * width, inner) for _ in dilations]),
        "downs": np.stack([layer(inner, width) for _ in dilations]),
        "head": layer(width, layout.ENCODER_OUTPUTS),
        "dilations": np.array(dilations),
        "lookahead": np.array(2),
    }


def save(name: str, arrays: Mapping[str, Any]) -> None:
    np.savez_compressed(FOLDER / name, **arrays)


if __name__ == "__main__":
    powers = mel_power(*read_audio(TEMPLATES / "demo.flac"))[:FRAMES]
    FOLDER.mkdir(exist_ok=True)
    save("input.npz", {"powers": powers})
    save("random_weights.npz", random_weights())
    save("random_outputs.npz", expected(random_weights(), powers))
    save("shipped_outputs.npz", expected(np.load(ENCODER_WEIGHTS), powers))
