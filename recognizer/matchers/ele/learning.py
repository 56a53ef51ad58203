"""Trains the element on a profile's takes: first a codebook by k-means, and then the n-gram counts."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.distances import SILENCE_FRAMES
from recognizer.matchers.ele.element import Element, Example
from recognizer.matchers.ele.knowledge import Knowledge
from recognizer.matchers.ele.memory import SparseCounts, Tree
from recognizer.matchers.ele.quantiser import Codebook, objects_of
from recognizer.templating.composite import stretched
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel
from recognizer.templating.segments import IGNORED, group_by

SILENT, FOREIGN, FIRST_OWN = range(3)
"""The objects are silence, any sound of the background codebook, and then the speaker's own vectors."""


@dataclass(frozen=True)
class TrainingConfig:
    """The settings of the codebook, and of the augmentation that makes up for having few takes."""

    codebook_size: int = 128
    """The speaker's own vectors. With `SILENT` and `FOREIGN` they make the paper's 130 objects."""
    max_frames: int = 50_000
    """The most frames given to k-means. More would not move the vectors."""
    max_nodes: int = 200_000
    """Rarer n-grams are pruned, which holds a memory to a few megabytes."""
    frame_rate_threshold: float = 0.9
    """The variable frame rate's threshold, a little under the distance between two takes of the same sound."""
    foreign_bias: float = 0.6
    """How much nearer to the background codebook than to the speaker's a frame must be, to be `FOREIGN`."""
    prior: tuple[float, float] = (0.1, 0.3)
    """The shares of `SILENT` and `FOREIGN` objects in speech that is outside the vocabulary."""
    examples_per_word: int = 40
    """Each word's tokens are augmented to this many. Only so can the element learn which objects are alike."""
    tempo_stddev: float = 0.15
    """The standard deviation of the logarithm of an augmented token's length."""
    feature_stddev: float = 0.33
    """The noise added to each of its features. Real takes vary less, but towards other sounds and not at random."""
    silent_examples: int = 100
    """Silence is learnt from this many `SILENT` objects."""
    reverb_examples: int = 500
    """It is also learnt from this many attenuated frames of speech, which stand for reverb in a pause."""
    reverb_gain: float = 0.3
    """The largest gain of those frames."""


_CONFIG = TrainingConfig()


class Learnt(NamedTuple):
    """All that is learnt from a profile."""

    vectors: np.ndarray
    """The speaker's own (n_vectors, FEATURE_SIZE) codebook."""
    knowledge: Knowledge


def load(model: TemplateModel) -> Learnt:
    """Return the trained element from the profile's cache, or else train it from the recordings and cache it."""

    def build() -> list[np.ndarray]:
        vectors, element = train(model)
        return list(_flatten(Learnt(vectors, element.knowledge())))

    return _unpack(iter(model.cached("ele", build)))


def codebook_of(model: TemplateModel, own: np.ndarray) -> Codebook:
    """Return the whole codebook: silence, the background codebook, and the speaker's `own` vectors."""
    vectors = np.concatenate([model.frames[:FIRST_TEMPLATE_FRAME], own], dtype=np.float32)
    objects = np.concatenate([np.full(FIRST_TEMPLATE_FRAME, FOREIGN), FIRST_OWN + np.arange(len(own))])
    objects[:SILENCE_FRAMES] = SILENT
    return Codebook(vectors, objects, _CONFIG.foreign_bias * (objects == FOREIGN), _CONFIG.frame_rate_threshold)


def train(model: TemplateModel, examples: int = _CONFIG.examples_per_word) -> tuple[np.ndarray, Element]:
    """Return the speaker's own vectors, and an element trained on every token, augmented to `examples` a word."""
    takes = model.trimmed()
    random = np.random.default_rng(0)
    segments = [segment for segment in model.segments if segment.group >= 0]
    tokens = {segment: segment.token(takes) @ model.templates.projection for segment in segments}
    frames = np.concatenate(list(tokens.values()))
    own = _kmeans(frames[:: 1 + len(frames) // _CONFIG.max_frames], random)
    codebook = codebook_of(model, own)
    silence, ignored = len(model.words), len(model.words) + 1
    own_prior = np.full(len(own), (1 - sum(_CONFIG.prior)) / len(own))
    element = Element(ignored + 1, np.append(_CONFIG.prior, own_prior))

    def example(label: int, token: np.ndarray) -> Example:
        return Example(ignored if label == IGNORED else label, objects_of(codebook, token))

    for phrase in group_by(tokens, lambda segment: segment.take).values():
        said = [example(segment.label, tokens[segment]) for segment in phrase]
        for word in said:
            element.learn(word)
        element.learn_order([word for word in said if word.state != ignored])
    for label, of_word in group_by(tokens, lambda segment: segment.label).items():
        for number in range(len(of_word), examples):
            element.learn(example(label, _augment(tokens[of_word[number % len(of_word)]], random)))
    for _ in range(_CONFIG.silent_examples):
        element.learn(Example(silence, [SILENT]))
    for _ in range(_CONFIG.reverb_examples):
        element.learn(example(silence, random.choice(frames, 1) * random.uniform(0, _CONFIG.reverb_gain)))
    element.prune(_CONFIG.max_nodes)
    return own, element


def _augment(token: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return a copy of a token with its tempo perturbed and noise added to its features."""
    length = max(1, round(len(token) * random.lognormal(0, _CONFIG.tempo_stddev)))
    return random.normal(stretched(token, length), _CONFIG.feature_stddev)


def _kmeans(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    from scipy.cluster.vq import kmeans2

    count = min(_CONFIG.codebook_size, len(np.unique(frames, axis=0)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # an empty cluster is simply left out
        vectors, nearest = kmeans2(frames, count, minit="++", seed=random)
    return vectors[np.unique(nearest)]


def _flatten(nest: Any) -> Iterator[np.ndarray]:
    if isinstance(nest, tuple):
        for part in nest:
            yield from _flatten(part)
    else:
        yield nest


def _unpack(arrays: Iterator[np.ndarray]) -> Learnt:
    def counts() -> SparseCounts:
        return SparseCounts(next(arrays), next(arrays), next(arrays))

    def tree() -> Tree:
        return Tree(next(arrays), next(arrays), next(arrays), counts(), counts())

    return Learnt(next(arrays), Knowledge(tree(), tree(), tree(), tree(), next(arrays), next(arrays)))
