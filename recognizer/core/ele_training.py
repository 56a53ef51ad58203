"""What the learning element learns from a profile's takes: a codebook, and its four types of knowledge."""

import hashlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.model import Model, cache_key
from recognizer.ele.element import Element, Example
from recognizer.ele.knowledge import Knowledge
from recognizer.ele.memory import Tally, Tree
from recognizer.ele.quantiser import Codebook, objects_of
from recognizer.frontend.features import project
from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.voice import Voice
from recognizer.search.scoring import SILENCE_FRAMES
from recognizer.training.tokens import IGNORED, gather

SILENT, FOREIGN, FIRST_OWN = range(3)
"""Objects: silence or a faint sound, a sound of general speech, and then the speaker's own sounds."""

_VECTORS = 128
"""With the two objects above, the paper's 130."""
_MAX_CLUSTERED = 50_000
"""More frames than this would not move the vectors."""
_MAX_NODES = 200_000
"""Rarer n-grams are pruned, which holds a memory to some megabytes."""
_STEP = 1.2
"""The variable frame rate's threshold: a little over the distance between two takes of the same sound."""
_HANDICAP = 0.25
"""How much nearer to general speech a frame must be, to be foreign."""
_PRIOR = (0.1, 0.3)
"""The shares of silent and of foreign objects in speech that is not the vocabulary's."""

_EXAMPLES = 40
"""The element knows nothing of objects being alike. Variants of a word's takes, up to this many, show it which are."""
_PAUSES, _ECHOES = 100, 500
"""Silence is learnt from this many silent objects, and frames of speech at about `_ECHO_DB`."""
_ECHO_DB = (-35, -15)
_TEMPO, _LEVEL, _COLOUR = 0.15, 0.5, 0.5
"""The spread of variants, as logarithms: in length, in power, and in each ripple of the noise's spectrum."""
_MASKINGS = np.linspace(0, 3, 8)
"""How far the variants' masks are above the quietest, as logarithms."""


class Learnt(NamedTuple):
    sounds: np.ndarray
    """The speaker's vectors as (vector, 3, channel) powers with no mask under them, so that noise can be added."""
    knowledge: Knowledge


def load(model: Model) -> Learnt:
    """From the profile's cache, or else from its recordings."""
    key = cache_key(model.takes) + hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    if arrays := model.store.load_cache("ele", key):
        return _unpack(arrays)
    sounds, element = train(model)
    learnt = Learnt(sounds, element.knowledge())
    model.store.save_cache("ele", key, {str(number): array for number, array in enumerate(_arrays(learnt))})
    return learnt


def codebook_for(sounds: np.ndarray, voice: Voice, acoustics: Acoustics) -> Codebook:
    """The codebook as it sounds under one mask."""
    own = project(voice.masked(sounds, acoustics.mask), acoustics.projection)
    vectors = np.concatenate([acoustics.frames[:FIRST_TEMPLATE_FRAME], own], dtype=np.float32)
    objects = np.concatenate([np.full(FIRST_TEMPLATE_FRAME, FOREIGN), FIRST_OWN + np.arange(len(own))])
    objects[:SILENCE_FRAMES] = SILENT
    return Codebook(vectors, objects, _HANDICAP * (objects == FOREIGN), _STEP)


def train(model: Model, examples: int = _EXAMPLES) -> tuple[np.ndarray, Element]:
    """The codebook's sounds, and an element that has learnt every token, and variants up to `examples` a word."""
    takes, cuts = model.levelled(), [cut for cut in model.cuts if cut.group >= 0]
    silence, ignored = len(model.words), len(model.words) + 1
    logs = np.concatenate([cut.token(takes) for cut in cuts])
    ear = _Ear(model, logs)
    own = np.full(len(ear.sounds), (1 - sum(_PRIOR)) / len(ear.sounds))
    element = Element(ignored + 1, np.concatenate([_PRIOR, own]))
    for phrase in gather(cuts, lambda cut: cut.take).values():
        said = [Example(ignored if cut.label == IGNORED else cut.label, ear.hear(cut.token(takes))) for cut in phrase]
        for example in said:
            element.learn(example)
        element.learn_order([example for example in said if example.state != ignored])
    for label, tokens in gather(cuts, lambda cut: cut.label).items():
        for number in range(len(tokens), examples):
            variant = ear.variant(tokens[number % len(tokens)].token(takes))
            element.learn(Example(ignored if label == IGNORED else label, variant))
    for objects in [[SILENT]] * _PAUSES + [ear.echo(logs) for _ in range(_ECHOES)]:
        element.learn(Example(silence, objects))
    element.prune(_MAX_NODES)
    return ear.sounds, element


class _Ear:
    """Finds a codebook for some (frame, 3, channel) log stacks, and then turns such stacks into objects."""

    def __init__(self, model: Model, logs: np.ndarray) -> None:
        self._voice, self._random = model.templates.voice, np.random.default_rng(0)
        ripples = np.cos(np.pi * np.outer([1, 2, 3], np.linspace(0, 1, CHANNELS)))
        colours = np.exp(self._random.normal(0, _COLOUR, (len(_MASKINGS), len(ripples))) @ ripples)
        masks = self._voice.quietest_mask * (1 + np.expm1(_MASKINGS)[:, None] * colours)
        self._rooms = [Acoustics.of(model.templates, mask) for mask in masks.astype(np.float32)]
        self.sounds = self._powers(self._cluster(logs[:: 1 + len(logs) // _MAX_CLUSTERED]))
        self._codebooks = [codebook_for(self.sounds, self._voice, room) for room in self._rooms]

    def hear(self, logs: np.ndarray) -> list[int]:
        return objects_of(self._codebooks[0], project(logs, self._rooms[0].projection))

    def variant(self, logs: np.ndarray) -> list[int]:
        """A token as it might be said another time."""
        length = max(1, round(len(logs) * self._random.lognormal(0, _TEMPO)))
        frames = np.linspace(0, len(logs) - 1, length).round().astype(int)
        return self._mishear(self._powers(logs[frames]) * self._random.lognormal(0, _LEVEL))

    def echo(self, logs: np.ndarray) -> list[int]:
        """One of the frames, too faint to be speech."""
        return self._mishear(self._powers(self._random.choice(logs, 1)) * 10 ** (self._random.uniform(*_ECHO_DB) / 10))

    def _mishear(self, powers: np.ndarray) -> list[int]:
        """In any of the rooms, each frame moved as far as takes are from their templates."""
        number = self._random.integers(len(self._rooms))
        frames = project(self._voice.masked(powers, self._rooms[number].mask), self._rooms[number].projection)
        return objects_of(self._codebooks[number], self._random.normal(frames, frames.shape[1] ** -0.5))

    def _powers(self, logs: np.ndarray) -> np.ndarray:
        return np.maximum(np.expm1(logs), 0) * self._voice.quietest_mask

    def _cluster(self, logs: np.ndarray) -> np.ndarray:
        from scipy.cluster.vq import kmeans2

        frames = project(logs, self._rooms[0].projection)
        count = min(_VECTORS, len(np.unique(frames, axis=0)))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # an empty cluster is simply left out
            _, nearest = kmeans2(frames, count, minit="++", seed=self._random)
        return np.array([logs[nearest == vector].mean(axis=0) for vector in np.unique(nearest)])


def _arrays(nest: Any) -> Iterator[np.ndarray]:
    if isinstance(nest, tuple):
        for part in nest:
            yield from _arrays(part)
    else:
        yield nest


def _unpack(saved: dict[str, np.ndarray]) -> Learnt:
    arrays = (saved[str(number)] for number in range(len(saved)))

    def tally() -> Tally:
        return Tally(next(arrays), next(arrays), next(arrays))

    def tree() -> Tree:
        return Tree(next(arrays), next(arrays), next(arrays), tally(), tally())

    return Learnt(next(arrays), Knowledge(tree(), tree(), tree(), tree(), next(arrays), next(arrays)))
