"""Fitting the two confidence networks to labelled hypotheses.

Every hypothesis counts alike, so a logit is the log odds in the simulated sessions. What a mistake costs, and how
likely a word is at the moment, move only the threshold.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from fit.config import VerifierTraining
from fit.step import FitError
from fit.verifier.collect import DecodedSession
from recognizer.confidence.context_features import CONTEXT, neighbour_features
from recognizer.confidence.model import CONTEXT_INPUTS, WORD_INPUTS, ConfidenceMLP, ConfidenceModel


def fit_confidence(sessions: Sequence[DecodedSession], config: VerifierTraining) -> ConfidenceModel:
    """Fit the word network, and then the context network on each hypothesis both before and after waiting."""
    if unknown := set(config.session_features) - set(CONTEXT_INPUTS):
        raise FitError(f"the product has no feature {min(unknown)}; take it out of session_features in config.py")
    hypotheses = [hypothesis for session in sessions for hypothesis in session.hypotheses]
    labels = np.array([hypothesis.label.correct for hypothesis in hypotheses])
    word = _fit_ensemble(np.array([one.features for one in hypotheses]), WORD_INPUTS, labels, config)
    inputs = np.concatenate(context_inputs(sessions, word))
    context = _fit_ensemble(inputs, CONTEXT_INPUTS, np.tile(labels, 2), config)
    return ConfidenceModel(word, context)


def context_inputs(sessions: Sequence[DecodedSession], word_model: ConfidenceMLP) -> tuple[np.ndarray, np.ndarray]:
    """Return the context network's inputs before and after waiting, each (n_hypotheses, len(CONTEXT_INPUTS))."""
    early, late = [], []
    for session in sessions:
        scored = [one.scored._replace(logit=float(word_model.logit(one.features))) for one in session.hypotheses]
        for n, one in enumerate(session.hypotheses):
            earlier = scored[max(0, n - CONTEXT.neighbours) : n]
            following = scored[n + 1] if one.followed else None
            early.append(
                np.concatenate([one.features, one.early_context, neighbour_features(earlier, scored[n], None)])
            )
            late.append(
                np.concatenate([one.features, one.late_context, neighbour_features(earlier, scored[n], following)])
            )
    shape = len(early), len(CONTEXT_INPUTS)
    return np.array(early, np.float32).reshape(shape), np.array(late, np.float32).reshape(shape)


def _fit_ensemble(
    inputs: np.ndarray, names: Sequence[str], labels: np.ndarray, config: VerifierTraining
) -> ConfidenceMLP:
    """Fit several networks, and join them side by side into one whose logit is the mean of theirs."""
    noise = np.array([1 if name in config.session_features else config.input_noise for name in names])
    members = [_fit_mlp(inputs, noise, labels, config, seed) for seed in range(config.ensemble_size)]
    joined = ConfidenceMLP(*map(np.hstack, zip(*members, strict=True)))
    return joined._replace(w2=joined.w2 / config.ensemble_size)


def _fit_mlp(
    inputs: np.ndarray, noise: np.ndarray, labels: np.ndarray, config: VerifierTraining, seed: int
) -> ConfidenceMLP:
    """Minimise the cross-entropy on standardised inputs, and fold the standardisation into the first layer."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    mean, stddev = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    x, y, sigma = (torch.tensor(a, dtype=torch.float32) for a in ((inputs - mean) / stddev, labels, noise))
    hidden = nn.Linear(x.shape[1], config.hidden + 1)
    output = nn.Parameter(torch.randn(config.hidden + 1) * 0.1)
    floor = torch.tensor([-np.inf] + [0] * config.hidden)
    optimiser = torch.optim.AdamW([*hidden.parameters(), output], weight_decay=config.weight_decay, fused=True)
    for update in range(config.updates):
        optimiser.param_groups[0]["lr"] = config.rate * (1 - update / config.updates)
        rows = torch.randint(len(x), (config.batch_size,))
        logits = torch.maximum(hidden(x[rows] + sigma * torch.randn(len(rows), x.shape[1])), floor) @ output
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(logits, y[rows]).backward()
        optimiser.step()
    w1 = hidden.weight.detach().numpy().T / stddev[:, None]
    parts = w1, hidden.bias.detach().numpy() - mean @ w1, floor.numpy(), output.detach().numpy()
    return ConfidenceMLP(*(np.ascontiguousarray(part, np.float32) for part in parts))
