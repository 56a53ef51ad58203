"""Leave-one-out recognition of a profile's own takes."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.search.dtw import dtw
from recognizer.templating.composite import Composite
from recognizer.templating.model import TemplateModel
from recognizer.templating.segments import Segment, group_by
from recognizer.templating.vowel_preselection import VowelPreselector

LARGE_VOCABULARY = 100
"""Templates beyond which vowels are compared first."""


class Trial(NamedTuple):
    """One token against its word's templates, with itself left out, and against those of other words."""

    cut: Segment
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
    def __init__(self, model: TemplateModel) -> None:
        templates = model.templates
        self._labels, self._takes = templates.labels, model.trimmed()
        self._projection = templates.projection
        sounds = np.split(templates.vectors, templates.offsets[1:-1])
        self._frames = [template @ self._projection for template in sounds]
        self._vowels = VowelPreselector(sounds) if len(sounds) > LARGE_VOCABULARY else None
        self._words = group_by(model.segments, lambda cut: cut.label)
        self._composite = functools.lru_cache(1024)(self._average)

    def trial(self, cut: Segment) -> Trial:
        token = cut.token(self._takes)
        frames = token @ self._projection
        candidates = self._vowels.candidates(token) if self._vowels else np.arange(len(self._labels))
        labels = self._labels[candidates]
        others = candidates[labels != cut.label]
        rivals = ((dtw(frames, self._frames[n]).distance, int(self._labels[n])) for n in others)
        distance, rival = min(rivals, default=(np.inf, None))
        own = min((dtw(frames, template).distance for template in self._without(cut)), default=np.inf)
        return Trial(cut, own, rival, distance, len(candidates), cut.label in labels)

    def _without(self, cut: Segment) -> list[np.ndarray]:
        """The templates of a cut's word, with the cut subtracted from its own."""
        templates = []
        for group, members in group_by(self._words[cut.label], lambda member: member.group).items():
            if group >= 0 and group != cut.group:
                templates.append(self._frames[group])
            elif group >= 0 and len(members) > 1:
                template = self._composite(tuple(members)).without(members.index(cut))
                templates.append(template @ self._projection)
        return templates

    def _average(self, cuts: Sequence[Segment]) -> Composite:
        return Composite.of([cut.token(self._takes) for cut in cuts], self._projection)
