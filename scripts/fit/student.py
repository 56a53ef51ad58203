"""The network in PyTorch. `recognizer.frontend.encoder` runs the same one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from recognizer.frontend.convolution import GREATEST
from recognizer.frontend.filterbank import NARROWBAND_CHANNELS
from recognizer.frontend.layout import ENCODER_OUTPUTS, LOG_MASK, dct_matrix
from recognizer.frontend.normalization import ENCODER_INPUTS, INPUT_SCALE, LOG_OVER_FLOOR


@dataclass(frozen=True)
class Sizes:
    width: int = 96
    inner: int = 192
    """The width inside a block."""
    stem: int = 4
    """Frames that the first layer sees."""
    dilations: tuple[int, ...] = (1, 2, 4, 1, 2, 4, 6)
    """A residual block for each, which sees two frames this far apart."""
    lookahead: int = 4
    """Each layer looks only back, and the output describes the frame this many before the latest."""


class Student(nn.Module):
    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes = sizes
        self.stem = nn.Conv2d(ENCODER_INPUTS, sizes.width, (1, sizes.stem))
        self.ups = nn.ModuleList(nn.Conv2d(sizes.width, sizes.inner, (1, 2), dilation=step) for step in sizes.dilations)
        self.downs = nn.ModuleList(nn.Conv2d(sizes.inner, sizes.width, 1) for _ in sizes.dilations)
        self.head = nn.Conv2d(sizes.width, ENCODER_OUTPUTS, 1)

    def forward(self, inputs: Tensor) -> Tensor:
        """From (row, frame, INPUTS) to (row, frame, OUTPUTS), `lookahead` frames late."""
        hidden = _looking_back(self.stem, inputs)
        for up, down in zip(self.ups, self.downs, strict=True):
            hidden = hidden + _looking_back(down, functional.hardtanh(_looking_back(up, _normal(hidden)), 0, GREATEST))
        return _looking_back(self.head, _normal(hidden))

    def arrays(self) -> dict[str, np.ndarray]:
        """As they are stored: (input, output) matrices, oldest tap first, each with its bias as a last row."""

        def matrix(layer: nn.Module) -> np.ndarray:
            weight, bias = layer.parameters()
            return torch.cat([weight.permute(2, 3, 1, 0).flatten(0, 2), bias[None]]).detach().half().numpy()

        return {
            "stem": matrix(self.stem),
            "ups": np.stack([matrix(layer) for layer in self.ups]),
            "downs": np.stack([matrix(layer) for layer in self.downs]),
            "head": matrix(self.head),
            "dilations": np.array(self.sizes.dilations),
            "lookahead": np.array(self.sizes.lookahead),
        }


def restored(inputs: Tensor, outputs: Tensor) -> Tensor:
    """The cepstra of the frames that the outputs describe."""
    half = (
        (inputs[..., :NARROWBAND_CHANNELS] + outputs[..., LOG_MASK][..., :NARROWBAND_CHANNELS]) * float(INPUT_SCALE)
        + LOG_OVER_FLOOR
    ) / 2
    return (half + (half * half + 0.5).sqrt()) @ torch.from_numpy(dct_matrix())


def _normal(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[-1:])


def _looking_back(layer: Any, frames: Tensor) -> Tensor:
    """The layers are two-dimensional only because those are fast with their channels last."""
    if past := (layer.kernel_size[1] - 1) * layer.dilation[1]:
        frames = functional.pad(frames, (0, 0, past, 0))
    return layer(frames[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1).squeeze(1)
