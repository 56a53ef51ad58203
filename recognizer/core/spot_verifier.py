"""Whether a keyword that beat the other enrolled words was really said.

Amid other speech a word has no neighbours to vouch for it. So besides meeting its allowance, it must fit its template
about as well as general speech fits it frame by frame. Other voices and other words seldom do.
"""

import math

import numpy as np

from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.calibration import Standard
from recognizer.core.matcher import Found
from recognizer.core.model import Model
from recognizer.search.search import Span
from recognizer.training.train import Templates
from recognizer.training.warp import distances, free_warp

_REMOTENESS, _EXCESS = 0.2, 0.3
"""A word's *misfit* is its distance over that of general speech, plus these shares of the distance and the excess."""
_LIMIT, _PER_NOVELTY, _PER_SENSITIVITY = 1.36, 0.45, 0.3
"""The misfit at which a word is as likely false as true, and how that grows."""
_DOUBT = 0.03
"""The odds on a word rise by a factor of e for this much less misfit."""


def novelties(templates: Templates) -> np.ndarray:
    """By template, the share that a new saying would have among its word's tokens. The more, the further it may lie."""
    tokens = np.bincount(templates.labels + 1, templates.counts)
    return 1 / (tokens[templates.labels + 1] + 1)


class Verifier:
    """It never changes, so streams may share it."""

    def __init__(self, model: Model, sensitivity: float) -> None:
        templates = model.templates
        self._edges = FIRST_TEMPLATE_FRAME + templates.edges
        self._standard = Standard.of(model, sensitivity)
        self._limits = _LIMIT + _PER_NOVELTY * novelties(templates) + _PER_SENSITIVITY * (sensitivity - 0.5)

    def verdict(self, span: Span, frames: np.ndarray, acoustics: Acoustics) -> Found | None:
        """The word, if it is believed. `frames` are those of the span."""
        if self._standard.support(span, acoustics.masking) < 0:
            return None
        template = acoustics.frames[self._edges[span.template] : self._edges[span.template + 1]]
        distance = free_warp(frames, template).distance
        general = distances(frames, acoustics.frames[:FIRST_TEMPLATE_FRAME]).min(axis=1).mean()
        margin = self._limits[span.template] - (distance / general + _REMOTENESS * distance + _EXCESS * span.excess)
        if margin < 0:
            return None
        word = self._standard.word(span, acoustics.masking)
        return word._replace(confidence=min(word.confidence, 1 / (1 + math.exp(-margin / _DOUBT))))
