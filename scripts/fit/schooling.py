"""Training the network: its losses, its optimiser, and a loop that can be stopped and resumed."""

import copy
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, normalize, smooth_l1_loss

from fit.lessons import FRAMES, Batch, Lessons, Syllabus
from fit.student import Sizes, Student, restored
from recognizer.frontend.layout import DISTORTION, PHONETIC_EMBEDDING, SPEAKER_EMBEDDING, SPEECH_PROB

_CHOICES = 256
"""The teacher's frames among which each frame must pick its own."""
_NEAR = 2
"""Frames this close to a partner are not held against it."""
_SAVE_EVERY = 250


@dataclass(frozen=True)
class Recipe:
    steps: int = 7250
    rate: float = 0.016
    decay: float = 0.03
    temperature: float = 0.09
    teacher: float = 3.0
    pairs: float = 2.0
    cepstra: float = 10.0
    voice: float = 0.3
    speech: float = 4.0
    damage: float = 1.0
    """The last six weigh the losses."""


def losses(outputs: Tensor, batch: Batch, speakers: Tensor, temperature: float) -> dict[str, Tensor]:
    """`outputs` has a row for each frame of the batch. `speakers` has a direction for each."""
    rows = SimpleNamespace(**{name: torch.from_numpy(field) for name, field in batch.rows._asdict().items()})
    sounds, known = normalize(outputs[:, PHONETIC_EMBEDDING]), rows.known.float()
    taught = rows.taught.nonzero()[:, 0]
    taught = taught[: len(taught) // _CHOICES * _CHOICES].view(_CHOICES, -1).T
    guesses, targets = sounds[taught], normalize(rows.targets[taught][..., PHONETIC_EMBEDDING].float(), dim=-1)
    a, b = torch.from_numpy(batch.partners)
    near = ((a[:, None] - a).abs() <= _NEAR) | ((b[:, None] - b).abs() <= _NEAR)
    likeness = (sounds[a] @ sounds[b].T / temperature).masked_fill(near.fill_diagonal_(False), -30)
    errors = smooth_l1_loss(restored(rows.inputs, outputs), rows.cepstra.float(), reduction="none", beta=0.3)
    return {
        "teacher": _picking(guesses / temperature @ targets.mT) + 2 * (1 - (guesses * targets).sum(-1).mean()),
        "pairs": (_picking(likeness) + _picking(likeness.T)) / 2,
        "cepstra": (errors.mean(1) * known).mean(),
        "voice": _naming(outputs[:, SPEAKER_EMBEDDING], rows, speakers),
        "speech": binary_cross_entropy_with_logits(outputs[:, SPEECH_PROB], rows.speech.float(), known),
        "damage": ((outputs[:, DISTORTION] - rows.damage).abs() * rows.speech).mean(),
    }


def _picking(likeness: Tensor) -> Tensor:
    """The loss when each row should be most like the column of its own number."""
    return -likeness.log_softmax(-1).diagonal(dim1=-2, dim2=-1).mean()


def _naming(voices: Tensor, rows: SimpleNamespace, speakers: Tensor) -> Tensor:
    """The loss when each piece should name its speaker, with a margin to spare."""
    named = rows.speakers >= 0
    keys, owners, counts = (rows.pieces * len(speakers) + rows.speakers)[named].unique(False, True, True)
    sums = torch.zeros(len(keys), voices.shape[1]).index_add(0, owners, voices[named])
    likeness, truth = normalize(sums) @ normalize(speakers).T, keys % len(speakers)
    likeness = likeness - 0.1 * nn.functional.one_hot(truth, len(speakers))
    return (cross_entropy(15 * likeness, truth, reduction="none") * counts).sum() / (counts.sum() + 100)


class Muon(torch.optim.Optimizer):
    """Momentum, with each step made nearly orthogonal. PyTorch's own works in bfloat16, which is slow on most CPUs."""

    def __init__(self, matrices: list[nn.Parameter], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix)).lerp_(matrix.grad, 0.05)
            step = matrix.grad.lerp(momentum, 0.95).flatten(1)
            step /= step.norm() + 1e-7
            for _ in range(4):
                square = step @ step.T
                step = torch.addmm(
                    step, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), step, beta=3.4445
                )
            matrix.mul_(1 - group["lr"] * group["decay"]).sub_(step.view_as(matrix), alpha=group["lr"])


def _mix(network: Student, other: Student, share: float) -> None:
    for ours, theirs in zip(network.parameters(), other.parameters(), strict=True):
        ours.data.lerp_(theirs.data, share)


def train(work: Path, weights: Path, sizes: Sizes, recipe: Recipe) -> None:
    """Write `weights` now and then. They are a running mean of the student's, which is steadier."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    checkpoint = work / f"{weights.stem}.pt"
    saved: dict[str, Any] = torch.load(checkpoint) if checkpoint.exists() else {"step": 0}
    lessons, student = Lessons(work, saved["step"], Syllabus()), Student(sizes)
    speakers, mean = (
        nn.Embedding(lessons.speakers, SPEAKER_EMBEDDING.stop - SPEAKER_EMBEDDING.start),
        copy.deepcopy(student),
    )
    nn.init.normal_(speakers.weight, std=0.1)
    matrices = [weight for weight in student.parameters() if weight.ndim > 1 and weight is not student.head.weight]
    others = [weight for weight in student.parameters() if weight.ndim == 1] + [student.head.weight, speakers.weight]
    optimisers = [Muon(matrices, recipe.rate, recipe.decay), torch.optim.AdamW(others, betas=(0.9, 0.99), fused=True)]
    parts: list[nn.Module | torch.optim.Optimizer] = [student, mean, speakers, *optimisers]
    for part, state in zip(parts, saved.get("states", []), strict=False):
        part.load_state_dict(state)
    totals, began = Counter[str](), time.time()
    for step in range(saved["step"] + 1, recipe.steps + 1):
        for optimiser, rate in zip(optimisers, (recipe.rate, 0.004), strict=True):
            optimiser.param_groups[0]["lr"] = rate * min(step / 30, 1, (1.01 - step / recipe.steps) / 0.7)
            optimiser.zero_grad()
        batch = lessons.batch()
        inputs = torch.from_numpy(batch.rows.inputs).view(-1, FRAMES, batch.rows.inputs.shape[1])
        outputs = student(torch.cat([inputs, inputs[:, -sizes.lookahead :]], 1))[:, sizes.lookahead :]
        found = losses(outputs.flatten(0, 1), batch, speakers.weight, recipe.temperature)
        torch.stack([getattr(recipe, name) * loss for name, loss in found.items()]).sum().backward()
        for optimiser in optimisers:
            optimiser.step()
        _mix(mean, student, min(1, max(0.005, 20 / step)))
        totals.update({name: loss.item() for name, loss in found.items()})
        if step % _SAVE_EVERY == 0 or step == recipe.steps:
            torch.save({"step": step, "states": [part.state_dict() for part in parts]}, checkpoint)
            np.savez(weights, **mean.arrays())  # type: ignore[arg-type]
            report = ", ".join(f"{name} {total / ((step - 1) % _SAVE_EVERY + 1):.3f}" for name, total in totals.items())
            print(f"step {step}, {time.time() - began:.0f} s: {report}", flush=True)
            totals.clear()
