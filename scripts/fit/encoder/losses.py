"""The encoder's six losses."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, normalize, one_hot, smooth_l1_loss

from fit.encoder.dataset import Batch
from fit.encoder.student import enhanced_mfcc
from recognizer.frontend.layout import DISTORTION, PHONETIC_EMBEDDING, SPEAKER_EMBEDDING, SPEECH_PROB

_CANDIDATES = 256
"""The teacher's frames among which each frame must pick its own."""
_NEAR = 2
"""Frames this close to a positive are not used as negatives."""
_SPEAKER_MARGIN, _SPEAKER_SCALE = 0.1, 15


def losses(outputs: Tensor, batch: Batch, centroids: Tensor, temperature: float) -> dict[str, Tensor]:
    """Return each loss under its name in `LossWeights`.

    `outputs` is (n_frames, ENCODER_OUTPUTS) for the frames of the batch, and `centroids` has a row for each speaker.
    """
    truth = {name: torch.from_numpy(field) for name, field in batch.examples._asdict().items()}
    embeddings = normalize(outputs[:, PHONETIC_EMBEDDING])
    decidable = truth["decidable"].float()
    errors = smooth_l1_loss(enhanced_mfcc(truth["inputs"], outputs), truth["mfcc"].float(), reduction="none", beta=0.3)
    return {
        "teacher": _distillation(embeddings, truth["teacher"], truth["has_teacher"], temperature),
        "pairs": _pair_contrast(embeddings, torch.from_numpy(batch.positives), temperature),
        "mfcc": (errors.mean(1) * decidable).mean(),
        "speaker": _am_softmax(outputs[:, SPEAKER_EMBEDDING], truth["speakers"], truth["chunks"], centroids),
        "vad": binary_cross_entropy_with_logits(outputs[:, SPEECH_PROB], truth["speech"].float(), decidable),
        "distortion": ((outputs[:, DISTORTION] - truth["distortion"]).abs() * truth["speech"]).mean(),
    }


def _info_nce(logits: Tensor) -> Tensor:
    """The InfoNCE loss, for square matrices whose positives lie on the diagonal."""
    return -logits.log_softmax(-1).diagonal(dim1=-2, dim2=-1).mean()


def _distillation(embeddings: Tensor, teacher: Tensor, valid: Tensor, temperature: float) -> Tensor:
    """Each frame must pick out its own target among those of frames from all over the batch, and lie close to it."""
    frames = valid.nonzero()[:, 0]
    size = min(_CANDIDATES, len(frames))
    frames = frames[: len(frames) // size * size].view(size, -1).T
    ours = embeddings[frames]
    targets = normalize(teacher[frames][..., PHONETIC_EMBEDDING].float(), dim=-1)
    return _info_nce(ours / temperature @ targets.mT) + 2 * (1 - (ours * targets).sum(-1).mean())


def _pair_contrast(embeddings: Tensor, positives: Tensor, temperature: float) -> Tensor:
    """Each frame of a positive pair must pick out the other."""
    a, b = positives
    near = ((a[:, None] - a).abs() <= _NEAR) | ((b[:, None] - b).abs() <= _NEAR)
    logits = (embeddings[a] @ embeddings[b].T / temperature).masked_fill(near.fill_diagonal_(False), -30)
    return (_info_nce(logits) + _info_nce(logits.T)) / 2


def _am_softmax(embeddings: Tensor, speakers: Tensor, chunks: Tensor, centroids: Tensor) -> Tensor:
    """The additive-margin softmax loss for identifying the speaker of each chunk, weighted by the chunk's length."""
    known = speakers >= 0
    keys, members, counts = (chunks * len(centroids) + speakers)[known].unique(return_inverse=True, return_counts=True)
    pooled = torch.zeros(len(keys), embeddings.shape[1]).index_add(0, members, embeddings[known])
    labels = keys % len(centroids)
    cosines = normalize(pooled) @ normalize(centroids).T - _SPEAKER_MARGIN * one_hot(labels, len(centroids))
    return (cross_entropy(_SPEAKER_SCALE * cosines, labels, reduction="none") * counts).sum() / (counts.sum() + 100)
