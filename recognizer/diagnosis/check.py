"""Leave-one-out recognition of a profile's own takes."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.training.composite import Composite
from recognizer.training.model import Model
from recognizer.training.tokens import Cut, gather
from recognizer.training.vowels import Vowels
from recognizer.training.warp import free_warp

LARGE_VOCABULARY = 100
"""Templates beyond which vowels are compared first."""


class Trial(NamedTuple):
    """One token against its word's templates, with itself left out, and against those of other words."""

    cut: Cut
    own: float
    """Infinite if the word has no other take."""
    rival: int | None
    """The label of the nearest other word."""
    distance: float
    compared: int
    """How many templates it was compared with in full."""
    preselected: bool
    """Whether its own word was among them."""


class Checker:
    def __init__(self, model: Model) -> None:
        templates = model.templates
        self._labels, self._takes = templates.labels, model.trimmed()
        self._projection = templates.projection
        sounds = np.split(templates.sounds, templates.edges[1:-1])
        self._frames = [template @ self._projection for template in sounds]
        self._vowels = Vowels(sounds) if len(sounds) > LARGE_VOCABULARY else None
        self._words = gather(model.cuts, lambda cut: cut.label)
        self._composite = functools.lru_cache(1024)(self._average)

    def trial(self, cut: Cut) -> Trial:
        token = cut.token(self._takes)
        frames = token @ self._projection
        candidates = self._vowels.candidates(token) if self._vowels else np.arange(len(self._labels))
        labels = self._labels[candidates]
        others = candidates[labels != cut.label]
        rivals = ((free_warp(frames, self._frames[n]).distance, int(self._labels[n])) for n in others)
        distance, rival = min(rivals, default=(np.inf, None))
        own = min((free_warp(frames, template).distance for template in self._without(cut)), default=np.inf)
        return Trial(cut, own, rival, distance, len(candidates), cut.label in labels)

    def _without(self, cut: Cut) -> list[np.ndarray]:
        """The templates of a cut's word, with the cut subtracted from its own."""
        templates = []
        for group, members in gather(self._words[cut.label], lambda member: member.group).items():
            if group >= 0 and group != cut.group:
                templates.append(self._frames[group])
            elif group >= 0 and len(members) > 1:
                template = self._composite(tuple(members)).without(members.index(cut))
                templates.append(template @ self._projection)
        return templates

    def _average(self, cuts: Sequence[Cut]) -> Composite:
        return Composite.of([cut.token(self._takes) for cut in cuts], self._projection)
