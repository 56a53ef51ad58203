"""The step `encoder`: the training loop. It writes `encoder.npz`, an exponential moving average (EMA) of the weights.

An interrupted run goes on from its last checkpoint, and ends with the weights that it would have had anyway.
"""

import copy
import time
from collections import Counter
from pathlib import Path

import numpy as np
import torch
from torch import nn

from fit.config import Architecture, EncoderConfig
from fit.encoder.dataset import Batch, PairSampler
from fit.encoder.examples import FRAMES
from fit.encoder.losses import losses
from fit.encoder.student import Student
from fit.step import FitError, Job, atomic_write
from recognizer.frontend.layout import SPEAKER_EMBEDDING

_CHECKPOINT = "checkpoint.pt"


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, with each update orthogonalised by Newton-Schulz iteration.

    PyTorch's own Muon works in bfloat16, which is slow on most CPUs.
    """

    def __init__(self, matrices: list[nn.Parameter], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override, unused-ignore]
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix)).lerp_(matrix.grad, 0.05)
            update = matrix.grad.lerp(momentum, 0.95).flatten(1)
            update /= update.norm() + 1e-7
            for _ in range(4):
                gram = update @ update.T
                polynomial = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
                update = torch.addmm(update, polynomial, update, beta=3.4445)
            matrix.mul_(1 - group["lr"] * group["decay"]).sub_(update.view_as(matrix), alpha=group["lr"])


class _Trainer:
    """The student and all else that a checkpoint holds."""

    def __init__(self, config: EncoderConfig, speaker_count: int) -> None:
        self._config = config
        self._student = student = Student(config.architecture)
        self.average = copy.deepcopy(student)
        self._centroids = nn.Embedding(speaker_count, SPEAKER_EMBEDDING.stop - SPEAKER_EMBEDDING.start)
        nn.init.normal_(self._centroids.weight, std=0.1)
        matrices = [weight for weight in student.parameters() if weight.ndim > 1 and weight is not student.head.weight]
        biases = [weight for weight in student.parameters() if weight.ndim == 1]
        muon = Muon(matrices, config.muon_rate, config.muon_decay)
        adam = torch.optim.AdamW([*biases, student.head.weight, self._centroids.weight], betas=(0.9, 0.99), fused=True)
        self._rates = {muon: config.muon_rate, adam: config.adam_rate}
        self.parts: dict[str, nn.Module | torch.optim.Optimizer] = {
            "student": student,
            "average": self.average,
            "centroids": self._centroids,
            "muon": muon,
            "adam": adam,
        }

    def update(self, number: int, batch: Batch) -> dict[str, float]:
        """Make the update with this number, counting from 1, and return its losses."""
        config, lookahead = self._config, self._config.architecture.lookahead
        schedule = min(number / 30, 1, (1.01 - number / config.updates) / 0.7)  # warm up, hold, then decay linearly
        for optimiser, rate in self._rates.items():
            optimiser.param_groups[0]["lr"] = rate * schedule
            optimiser.zero_grad()
        inputs = torch.from_numpy(batch.examples.inputs).unflatten(0, (-1, FRAMES))
        outputs = self._student(torch.cat([inputs, inputs[:, FRAMES - lookahead :]], 1))[:, lookahead:]
        terms = losses(outputs.flatten(0, 1), batch, self._centroids.weight, config.temperature)
        total = torch.stack([getattr(config.loss_weights, name) * loss for name, loss in terms.items()]).sum()
        if not total.isfinite():
            raise FitError(f"the encoder's loss is not finite at update {number}; try a lower learning rate")
        total.backward()
        for optimiser in self._rates:
            optimiser.step()
        for mean, weight in zip(self.average.parameters(), self._student.parameters(), strict=True):
            mean.data.lerp_(weight.data, min(1, max(0.005, 20 / number)))
        return {name: loss.item() for name, loss in terms.items()}


def run(job: Job, config: EncoderConfig) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    sampler = PairSampler(job, config.batch)
    trainer = _Trainer(config, sampler.speaker_count)
    checkpoint, saved_at = job.output / _CHECKPOINT, 0
    if checkpoint.exists():
        saved_at, states = torch.load(checkpoint)
        for name, part in trainer.parts.items():
            part.load_state_dict(states[name])
        print(f"resuming after update {saved_at}", flush=True)
    totals, began = Counter[str](), time.monotonic()
    for number in range(saved_at + 1, config.updates + 1):
        totals.update(trainer.update(number, sampler.batch(number)))
        if number % config.checkpoint_every == 0 or number == config.updates:
            with atomic_write(checkpoint) as file:
                torch.save((number, {name: part.state_dict() for name, part in trainer.parts.items()}), file)
            means = ", ".join(f"{name} {total / (number - saved_at):.3f}" for name, total in totals.items())
            print(f"update {number}, {time.monotonic() - began:.0f} s: {means}", flush=True)
            totals, saved_at = Counter[str](), number
    np.savez(job.output / "encoder.npz", allow_pickle=False, **trainer.average.arrays())


def load_trained(folder: Path, architecture: Architecture) -> Student:
    """Load the averaged model from the last checkpoint in the step's folder."""
    student = Student(architecture)
    student.load_state_dict(torch.load(folder / _CHECKPOINT)[1]["average"])
    return student
