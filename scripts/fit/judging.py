"""Fitting the judge's two stages to the hearings."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from fit.hearings import Hearing, Proposal
from recognizer.verification.confidence import ConfidenceMLP
from recognizer.verification.context_features import CONTEXT, CONTEXT_FEATURES, neighbour_features
from recognizer.verification.verifier import VERIFIER
from recognizer.verification.word_features import WORD_FEATURES

_HIDDEN, _STEPS, _BATCH, _DECAY = 48, 2000, 512, 0.7
_PANEL = 3
"""Networks that are fitted from different starts, and averaged."""
_BLUR = 0.15
"""Noise added to the inputs, in standard deviations: the scenes reuse a few thousand recordings."""
_FICKLE = (
    "speaker_cosine_profile",
    "speaker_cosine_template",
    "recent_speaker_cosine",
    "f0_similarity",
    "cepstral_mean_offset",
    "level_difference",
)
"""These change from day to day far more than in any scene, and get a whole deviation of noise."""
_STRANGER, _MISHEARD = 2.0, 0.3
"""What a false word weighs against a true one: outside the user's speech, and in place of an enrolled word, where
dropping it is an error too."""
_OTHER_WORD, _OTHER_WORD_DISTURBED = 2.0, 0.3
"""The same for the user's other words. Where little can be told for sure, it is worse not to be heard at all."""
_UPSET = 2.0
"""What a true word weighs in a changed voice. The talkers were each recorded at one sitting, and so vary too little."""
_NAMES = [name for record in (WORD_FEATURES, CONTEXT_FEATURES) for name in record.names or ()]


class Verdicts(NamedTuple):
    """For each proposal of some hearings in turn."""

    logit: np.ndarray
    waited: np.ndarray


def fitted(hearings: Sequence[Hearing]) -> tuple[ConfidenceMLP, ConfidenceMLP]:
    proposals = [proposal for hearing in hearings for proposal in hearing.proposals]
    truths = np.array([proposal.true for proposal in proposals])
    weights = np.array([weight for hearing in hearings for weight in _weights(hearing)])
    alone = _fit(np.array([proposal.evidence for proposal in proposals]), truths, weights)
    return alone, _fit(np.concatenate(_circumstances(hearings, alone)), np.tile(truths, 2), np.tile(weights, 2))


def verdicts(hearings: Sequence[Hearing], alone: ConfidenceMLP, in_full: ConfidenceMLP) -> Verdicts:
    """As a live judge would give them."""
    early, late = map(in_full.logit, _circumstances(hearings, alone))
    waited = (early > VERIFIER.reject_margin) & (early < VERIFIER.accept_margin)
    return Verdicts(np.where(waited, late, early), waited)


def cross_validated(hearings: Sequence[Hearing], folds: int = 3) -> Iterator[tuple[list[Hearing], Verdicts]]:
    """Each hearing with the verdicts of a judge that was fitted without its talker."""
    places = [zlib.crc32(b"fold " + hearing.scene.talker.encode()) % folds for hearing in hearings]
    for fold in range(folds):
        rest, own = (
            [h for h, n in zip(hearings, places, strict=True) if (n == fold) == side] for side in (False, True)
        )
        yield own, verdicts(own, *fitted(rest))


def _weights(hearing: Hearing) -> Iterator[float]:
    counts = Counter(proposal.line for proposal in hearing.proposals)
    condition, lines = hearing.scene.condition, hearing.scene.lines
    for proposal in hearing.proposals:
        if proposal.true:
            yield _UPSET if condition == "mood" else 1
        elif proposal.line < 0:
            yield _STRANGER
        elif hearing.known >= set(said := lines[proposal.line].words) and counts[proposal.line] <= len(said):
            yield _MISHEARD
        else:
            yield _OTHER_WORD if condition == "calm" else _OTHER_WORD_DISTURBED


def _circumstances(hearings: Sequence[Hearing], alone: ConfidenceMLP) -> tuple[np.ndarray, np.ndarray]:
    """The second stage's inputs, at once and after waiting."""
    rows = [row for hearing in hearings if hearing.proposals for row in _inputs(hearing.proposals, alone)]
    early, late = np.array(rows, np.float32).swapaxes(0, 1)
    return early, late


def _inputs(proposals: list[Proposal], alone: ConfidenceMLP) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    logit = alone.logit(np.array([proposal.evidence for proposal in proposals])).tolist()
    hints = [proposal.hint._replace(logit=value) for proposal, value in zip(proposals, logit, strict=True)]
    for n, proposal in enumerate(proposals):
        earlier, following = hints[max(0, n - CONTEXT.neighbours) : n], hints[n + 1] if proposal.followed else None
        yield (
            np.concatenate([proposal.evidence, proposal.early, neighbour_features(earlier, hints[n], None)]),
            np.concatenate([proposal.evidence, proposal.late, neighbour_features(earlier, hints[n], following)]),
        )


def _fit(inputs: np.ndarray, truths: np.ndarray, weights: np.ndarray) -> ConfidenceMLP:
    panel = [_fit_one(inputs, truths, weights, seed) for seed in range(_PANEL)]
    joined = ConfidenceMLP(*map(np.hstack, zip(*panel, strict=True)))
    return joined._replace(w2=joined.w2 / _PANEL)


def _fit_one(inputs: np.ndarray, truths: np.ndarray, weights: np.ndarray, seed: int) -> ConfidenceMLP:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    x, y, w = (torch.tensor(array, dtype=torch.float32) for array in ((inputs - mean) / spread, truths, weights))
    inner, outer = nn.Linear(x.shape[1], _HIDDEN + 1), nn.Parameter(torch.randn(_HIDDEN + 1) * 0.1)
    blur = torch.full((x.shape[1],), _BLUR)
    blur[[n for n, name in enumerate(_NAMES) if name in _FICKLE and n < len(blur)]] = 1
    floor = torch.tensor([-np.inf] + [0] * _HIDDEN)
    optimiser = torch.optim.AdamW([*inner.parameters(), outer], weight_decay=_DECAY, fused=True)
    for step in range(_STEPS):
        optimiser.param_groups[0]["lr"] = 0.01 * (1 - step / _STEPS)
        rows = torch.randint(len(x), (_BATCH,))
        logit = torch.maximum(inner(x[rows] + blur * torch.randn(_BATCH, x.shape[1])), floor) @ outer
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(logit, y[rows], w[rows]).backward()
        optimiser.step()
    matrix = inner.weight.detach().numpy().T / spread[:, None]
    parts = matrix, inner.bias.detach().numpy() - mean @ matrix, floor.numpy(), outer.detach().numpy()
    return ConfidenceMLP(*(np.ascontiguousarray(part, np.float32) for part in parts))
