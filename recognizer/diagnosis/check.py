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
"""With more templates than this, candidates are preselected by their vowels before DTW."""


class Trial(NamedTuple):
    """The result of recognizing one token, which is one word of one take, with that token left out of the templates."""

    segment: Segment
    own_distance: float
    """The DTW distance to the nearest template of its word. It is infinite if the word has no other take."""
    competitor: int | None
    """The label of the nearest other word."""
    competitor_distance: float
    compared: int
    """How many templates it was compared with in full."""
    preselected: bool
    """Whether its own word was among them."""


class LeaveOneOut:
    """Recognizes the tokens of a profile as isolated words, by DTW. Making one reads every recording."""

    def __init__(self, model: TemplateModel) -> None:
        templates = model.templates
        self._labels = templates.labels
        self._takes = model.trimmed()
        self._projection = templates.projection
        vectors = np.split(templates.vectors, templates.offsets[1:-1])
        self._frames = [template @ self._projection for template in vectors]
        self._vowels = VowelPreselector(vectors) if len(vectors) > LARGE_VOCABULARY else None
        self._words = group_by(model.segments, lambda segment: segment.label)
        self._composite = functools.lru_cache(1024)(self._average)

    def trial(self, segment: Segment) -> Trial:
        """Compare one of the model's segments with its own word's templates and with those of other words."""
        token = segment.token(self._takes)
        frames = token @ self._projection
        candidates = self._vowels.candidates(token) if self._vowels else np.arange(len(self._labels))
        labels = self._labels[candidates]
        others = candidates[labels != segment.label]
        distances = ((dtw(frames, self._frames[n]).distance, int(self._labels[n])) for n in others)
        distance, competitor = min(distances, default=(np.inf, None))
        own_distance = min((dtw(frames, template).distance for template in self._without(segment)), default=np.inf)
        return Trial(segment, own_distance, competitor, distance, len(candidates), segment.label in labels)

    def _without(self, segment: Segment) -> list[np.ndarray]:
        """The templates of a segment's word, with the segment subtracted from the one that it was averaged into."""
        templates = []
        for group, members in group_by(self._words[segment.label], lambda member: member.group).items():
            if group >= 0 and group != segment.group:
                templates.append(self._frames[group])
            elif group >= 0 and len(members) > 1:
                template = self._composite(tuple(members)).without(members.index(segment))
                templates.append(template @ self._projection)
        return templates

    def _average(self, segments: Sequence[Segment]) -> Composite:
        return Composite.of([segment.token(self._takes) for segment in segments], self._projection)
