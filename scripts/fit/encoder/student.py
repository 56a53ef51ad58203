"""The encoder in PyTorch, where it is trained. `recognizer.frontend.encoder` runs the same network in Numba."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from fit.config import Architecture
from recognizer.frontend.convolution import ACTIVATION_LIMIT
from recognizer.frontend.filterbank import NARROWBAND_CHANNELS
from recognizer.frontend.layout import ENCODER_OUTPUTS, LOG_MASK, dct_matrix
from recognizer.frontend.normalization import ENCODER_INPUTS, INPUT_SCALE, LOG_OVER_FLOOR


class Student(nn.Module):
    """A causal residual TDNN. Its layers are two-dimensional only because those are fast with their channels last."""

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        width, inner, dilations = architecture.width, architecture.inner, architecture.dilations
        self.stem = nn.Conv2d(ENCODER_INPUTS, width, (1, architecture.stem))
        self.ups = nn.ModuleList(nn.Conv2d(width, inner, (1, 2), dilation=dilation) for dilation in dilations)
        self.downs = nn.ModuleList(nn.Conv2d(inner, width, 1) for _ in dilations)
        self.head = nn.Conv2d(width, ENCODER_OUTPUTS, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        """Map (batch, n_frames, ENCODER_INPUTS) to (batch, n_frames, ENCODER_OUTPUTS), `lookahead` frames late."""
        hidden = _causal(self.stem, inputs)
        for up, down in zip(self.ups, self.downs, strict=True):
            hidden = hidden + _causal(down, functional.hardtanh(_causal(up, _layer_norm(hidden)), 0, ACTIVATION_LIMIT))
        return _causal(self.head, _layer_norm(hidden))

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the contents of `encoder.npz`: float16 (input, output) matrices, oldest tap first and bias last."""

        def matrix(layer: nn.Module) -> np.ndarray:
            weight, bias = layer.parameters()
            return torch.cat([weight.permute(2, 3, 1, 0).flatten(0, 2), bias[None]]).detach().half().numpy()

        return {
            "stem": matrix(self.stem),
            "ups": np.stack([matrix(layer) for layer in self.ups]),
            "downs": np.stack([matrix(layer) for layer in self.downs]),
            "head": matrix(self.head),
            "dilations": np.array(self.architecture.dilations),
            "lookahead": np.array(self.architecture.lookahead),
        }


def enhanced_mfcc(inputs: Tensor, outputs: Tensor) -> Tensor:
    """Apply the predicted mask to the inputs of the same frames, floor the result softly, and take its DCT."""
    masked = inputs[..., :NARROWBAND_CHANNELS] + outputs[..., LOG_MASK][..., :NARROWBAND_CHANNELS]
    half = (masked * float(INPUT_SCALE) + LOG_OVER_FLOOR) / 2
    return (half + (half * half + 0.5).sqrt()) @ torch.from_numpy(dct_matrix())


def _layer_norm(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[-1:])


def _causal(layer: Any, frames: Tensor) -> Tensor:
    if past := (layer.kernel_size[1] - 1) * layer.dilation[1]:
        frames = functional.pad(frames, (0, 0, past, 0))
    return layer(frames[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1).squeeze(1)
