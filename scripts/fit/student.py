"""The network in PyTorch. `recognizer.frontend.network` runs the same one."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from recognizer.frontend.features import OUTPUTS
from recognizer.frontend.levelling import INPUTS


@dataclass(frozen=True)
class Sizes:
    width: int = 160
    stem: int = 8
    """Frames that the first layer sees."""
    taps: int = 3
    dilations: tuple[int, ...] = (1, 2, 4, 3, 1)
    """A residual layer for each, whose taps are this many frames apart."""
    lookahead: int = 4
    """Each layer looks only back, and the output describes the frame this many before the latest."""


class Student(nn.Module):
    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes = sizes
        self.stem = nn.Linear(sizes.stem * INPUTS, sizes.width)
        self.layers = nn.ModuleList(nn.Linear(sizes.taps * sizes.width, sizes.width) for _ in sizes.dilations)
        self.head = nn.Linear(sizes.width, OUTPUTS)

    def forward(self, inputs: Tensor) -> Tensor:
        """From (row, frame, INPUTS) to (row, frame, OUTPUTS), `lookahead` frames late."""
        hidden = self.stem(_taps(inputs, self.sizes.stem, 1))
        for layer, dilation in zip(self.layers, self.sizes.dilations, strict=True):
            hidden = hidden + layer(_taps(_normal(hidden).relu(), self.sizes.taps, dilation))
        return self.head(_normal(hidden).relu())

    def arrays(self) -> dict[str, np.ndarray]:
        """As they are stored: (input, output) matrices, oldest tap first, each with its bias as a last row."""

        def matrix(layer: nn.Module) -> np.ndarray:
            weight, bias = layer.parameters()
            return torch.cat([weight.T, bias[None]]).detach().half().numpy()

        return {
            "stem": matrix(self.stem),
            "layers": np.stack([matrix(layer) for layer in self.layers]),
            "head": matrix(self.head),
            "dilations": np.array(self.sizes.dilations),
            "lookahead": np.array(self.sizes.lookahead),
        }


def _normal(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[-1:])


def _taps(frames: Tensor, taps: int, dilation: int) -> Tensor:
    padded, count = functional.pad(frames, (0, 0, (taps - 1) * dilation, 0)), frames.shape[1]
    return torch.cat([padded[:, tap * dilation : tap * dilation + count] for tap in range(taps)], dim=-1)
