"""What the learning element learns from a profile's takes: a codebook, and its four types of knowledge."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from recognizer.kernels.distances import SILENCE_FRAMES
from recognizer.matchers.ele.element import Element, Example
from recognizer.matchers.ele.knowledge import Knowledge
from recognizer.matchers.ele.memory import Tally, Tree
from recognizer.matchers.ele.quantiser import Codebook, objects_of
from recognizer.templating.composite import stretched
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel
from recognizer.templating.segments import IGNORED, group_by

SILENT, FOREIGN, FIRST_OWN = range(3)
"""Objects: silence, a sound of general speech, and then the speaker's own sounds."""

_VECTORS = 128
"""With the two objects above, the paper's 130."""
_MAX_CLUSTERED = 50_000
"""More frames than this would not move the vectors."""
_MAX_NODES = 200_000
"""Rarer n-grams are pruned, which holds a memory to some megabytes."""
_STEP = 0.9
"""The variable frame rate's threshold: a little under the distance between two takes of the same sound."""
_HANDICAP = 0.6
"""How much nearer to general speech a frame must be, to be foreign."""
_PRIOR = (0.1, 0.3)
"""The shares of silent and of foreign objects in speech that is not the vocabulary's."""

_EXAMPLES = 40
"""The element knows nothing of objects being alike. Variants of a word's takes, up to this many, show it which are."""
_PAUSES, _ECHOES, _FAINT = 100, 500, 0.3
"""Silence is learnt from this many silent objects, and frames of speech at up to this share of their strength."""
_TEMPO = 0.15
"""The spread of the logarithm of the variants' lengths."""
_SCATTER = 0.33
"""Of each of their features. Real takes stray less, but they stray towards other sounds, and these every which way."""


class Learnt(NamedTuple):
    vectors: np.ndarray
    """The speaker's own."""
    knowledge: Knowledge


def load(model: TemplateModel) -> Learnt:
    """From the profile's cache, or else from its recordings."""

    def build() -> list[np.ndarray]:
        vectors, element = train(model)
        return list(_arrays(Learnt(vectors, element.knowledge())))

    return _unpack(iter(model.cached("ele", build)))


def codebook_of(model: TemplateModel, own: np.ndarray) -> Codebook:
    """Silence, general speech and the speaker's `own` vectors."""
    vectors = np.concatenate([model.frames[:FIRST_TEMPLATE_FRAME], own], dtype=np.float32)
    objects = np.concatenate([np.full(FIRST_TEMPLATE_FRAME, FOREIGN), FIRST_OWN + np.arange(len(own))])
    objects[:SILENCE_FRAMES] = SILENT
    return Codebook(vectors, objects, _HANDICAP * (objects == FOREIGN), _STEP)


def train(model: TemplateModel, examples: int = _EXAMPLES) -> tuple[np.ndarray, Element]:
    """The speaker's vectors, and an element that has learnt every token, and variants up to `examples` a word."""
    takes, random = model.trimmed(), np.random.default_rng(0)
    tokens = {cut: cut.token(takes) @ model.templates.projection for cut in model.segments if cut.group >= 0}
    silence, ignored, frames = len(model.words), len(model.words) + 1, np.concatenate(list(tokens.values()))
    own = _clustered(frames[:: 1 + len(frames) // _MAX_CLUSTERED], random)
    codebook = codebook_of(model, own)
    element = Element(ignored + 1, np.append(_PRIOR, np.full(len(own), (1 - sum(_PRIOR)) / len(own))))

    def example(label: int, token: np.ndarray) -> Example:
        return Example(ignored if label == IGNORED else label, objects_of(codebook, token))

    for phrase in group_by(tokens, lambda cut: cut.take).values():
        said = [example(cut.label, tokens[cut]) for cut in phrase]
        for word in said:
            element.learn(word)
        element.learn_order([word for word in said if word.state != ignored])
    for label, cuts in group_by(tokens, lambda cut: cut.label).items():
        for number in range(len(cuts), examples):
            element.learn(example(label, _variant(tokens[cuts[number % len(cuts)]], random)))
    for _ in range(_PAUSES):
        element.learn(Example(silence, [SILENT]))
    for _ in range(_ECHOES):
        element.learn(example(silence, random.choice(frames, 1) * random.uniform(0, _FAINT)))
    element.prune(_MAX_NODES)
    return own, element


def _variant(token: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As it might be said another time: at another pace, and each frame a little off."""
    return random.normal(stretched(token, max(1, round(len(token) * random.lognormal(0, _TEMPO)))), _SCATTER)


def _clustered(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    from scipy.cluster.vq import kmeans2

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # an empty cluster is simply left out
        vectors, nearest = kmeans2(frames, min(_VECTORS, len(np.unique(frames, axis=0))), minit="++", seed=random)
    return vectors[np.unique(nearest)]


def _arrays(nest: Any) -> Iterator[np.ndarray]:
    if isinstance(nest, tuple):
        for part in nest:
            yield from _arrays(part)
    else:
        yield nest


def _unpack(arrays: Iterator[np.ndarray]) -> Learnt:
    def tally() -> Tally:
        return Tally(next(arrays), next(arrays), next(arrays))

    def tree() -> Tree:
        return Tree(next(arrays), next(arrays), next(arrays), tally(), tally())

    return Learnt(next(arrays), Knowledge(tree(), tree(), tree(), tree(), next(arrays), next(arrays)))
