"""A profile's templates, arranged for rescoring."""

from typing import NamedTuple

import numpy as np

from recognizer.confidence.word_features import WORD_FEATURES
from recognizer.frontend.layout import FEATURE_SIZE, SPEAKER_EMBEDDING, SPECTRAL_FEATURES, SPEECH_PROB
from recognizer.kernels.distances import ReferenceFrames
from recognizer.kernels.jit import kernel
from recognizer.kernels.simd import LANES
from recognizer.templating.model import BACKGROUND_FRAMES, FIRST_TEMPLATE_FRAME, TemplateModel

SEGMENTS = 4
"""The equal parts of a word whose mean frames stand for it when competitors are shortlisted."""


class TemplateIndex(NamedTuple):
    """What a hypothesis is compared with. It never changes, so streams share it.

    The templates' frames lie one after another, and template `n` has those from `offsets[n]` to `offsets[n + 1]`.
    """

    references: ReferenceFrames
    spectral_references: ReferenceFrames
    """The first `SPECTRAL_FEATURES` of the background frames."""
    features: np.ndarray
    """(n_frames, FEATURE_SIZE): the templates' search features."""
    vectors: np.ndarray
    """(n_frames, VECTOR_SIZE): the templates' frame vectors."""
    offsets: np.ndarray
    segment_means: np.ndarray
    """(n_templates, SEGMENTS * FEATURE_SIZE)"""
    speaker_embedding: np.ndarray
    """The sum over the whole profile."""
    template_features: np.ndarray
    """(n_templates, n_features): the `WORD_FEATURES` that depend on the template alone, and zero for the rest."""
    longest: int
    """The frames of the longest template."""

    @classmethod
    def of(cls, model: TemplateModel) -> "TemplateIndex":
        templates = model.templates
        means, speaker, features = model.cached("template-index", lambda: _statistics(model))
        return cls(
            references=model.references,
            spectral_references=ReferenceFrames.of(
                model.frames[:BACKGROUND_FRAMES, :SPECTRAL_FEATURES], BACKGROUND_FRAMES
            ),
            features=model.frames[FIRST_TEMPLATE_FRAME:],
            vectors=templates.vectors,
            offsets=templates.offsets,
            segment_means=means,
            speaker_embedding=speaker,
            template_features=features[:, None].view("f4"),
            longest=int(np.diff(templates.offsets).max()),
        )


@kernel
def fill_segment_means(frames: np.ndarray, means: np.ndarray) -> None:
    """Write the mean of each of the `SEGMENTS` parts of (n, FEATURE_SIZE) `frames` into `means`, one after another."""
    means[:] = 0
    for part in range(SEGMENTS):
        first = part * len(frames) // SEGMENTS
        end = max(first + 1, (part + 1) * len(frames) // SEGMENTS)
        for j in range(first, end):
            for k in range(FEATURE_SIZE):
                means[part * FEATURE_SIZE + k] += frames[j, k] / np.float32(end - first)


def _statistics(model: TemplateModel) -> list[np.ndarray]:
    """The segment means, the speaker embedding and the template features, which are worth caching."""
    templates = model.templates
    means = np.empty((len(templates.labels), SEGMENTS * FEATURE_SIZE), np.float32)
    for row, frames in zip(means, np.split(model.frames[FIRST_TEMPLATE_FRAME:], templates.offsets[1:-1]), strict=True):
        fill_segment_means(frames, row)
    speaker = templates.vectors[:, SPEAKER_EMBEDDING].sum(axis=0)
    return [means, speaker, _template_features(model)]


def _template_features(model: TemplateModel) -> np.ndarray:
    templates = model.templates
    starts, lengths, vectors = templates.offsets[:-1], np.diff(templates.offsets), templates.vectors
    background_frames = model.references.background_blocks * LANES - FIRST_TEMPLATE_FRAME

    features = np.zeros(len(lengths), WORD_FEATURES)
    features["log_template_frames"] = np.log(lengths)
    features["inv_token_count"] = 1 / templates.counts
    features["log_background_frames"] = np.log(min(len(vectors), background_frames))
    features["template_background_distance"] = np.add.reduceat(templates.background_distances, starts) / lengths
    features["template_speech"] = np.add.reduceat(vectors[:, SPEECH_PROB], starts) / lengths
    return features
