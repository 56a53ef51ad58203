"""How closely each word must be matched, worked out from the enrollment itself."""

import math
from typing import NamedTuple

import numpy as np

from recognizer.core.acoustics import BACKGROUND_FRAMES, FIRST_TEMPLATE_FRAME
from recognizer.core.matcher import Found
from recognizer.core.model import Model
from recognizer.search.layout import NOISE
from recognizer.search.search import Span
from recognizer.training.warp import distances

_ALLOWANCE, _USUAL_FRAMES = 0.22, 550
"""For a profile of this many template frames, about twenty words."""
_PER_RICHNESS = 0.022
"""A larger vocabulary has a nearer background, so its words lie further above it."""
_PER_RARITY = 0.14
"""Other words seldom come near a word of rare sounds, so it can afford a looser match."""
_PER_SENSITIVITY = 0.3
_PER_MASKING, _MOST_MASKING = 0.018, 2.5
"""Noise makes the background luckier, so words are allowed more for each unit of `Acoustics.masking`, up to a point."""
_PER_WORD = 1.0
"""Short words are allowed more for each frame, since more of them is edge."""
_SLOWEST = 2
"""Frames beyond this many times the template's get no allowance, or a fan could pass for one long consonant."""
_MOST_MEASURED = 30_000
"""Frames whose rarity is measured. A large vocabulary is sampled, to start sooner."""


class Standard(NamedTuple):
    """Both arrays are by template."""

    allowances: np.ndarray
    """The mean distance above the background at which a word is as likely false as true."""
    lengths: np.ndarray

    @classmethod
    def of(cls, model: Model, sensitivity: float) -> "Standard":
        frames, rarities = min(BACKGROUND_FRAMES, len(model.templates.sounds)), _rarities(model)
        usual = _ALLOWANCE + _PER_RICHNESS * math.log(frames / _USUAL_FRAMES) + _PER_SENSITIVITY * (sensitivity - 0.5)
        return cls(usual + _PER_RARITY * (rarities - rarities.mean()), np.diff(model.templates.edges))

    def support(self, span: Span, masking: float) -> float:
        """By how much a word fits better than it must. A wildcard that the grammar placed is neutral."""
        if span.template < 0:
            return 0.0
        length = span.end - span.start
        allowance = self.allowances.item(span.template) + _PER_MASKING * min(masking, _MOST_MASKING)
        return allowance * min(length, _SLOWEST * self.lengths.item(span.template)) + _PER_WORD - span.excess * length

    def word(self, span: Span, masking: float) -> Found:
        """The word, with the logistic of its support as its confidence."""
        confidence = (1 + math.tanh(self.support(span, masking) / 2)) / 2
        return Found(span.label, span.start, span.end, confidence, span.template)


def _rarities(model: Model) -> np.ndarray:
    """By template, how far its sounds are from the background that the other words and general speech make."""
    bank, labels, edges = model.acoustics.frames, model.templates.labels, model.templates.edges
    owners = np.concatenate([np.full(FIRST_TEMPLATE_FRAME, NOISE), labels.repeat(np.diff(edges))])[:BACKGROUND_FRAMES]
    step, rarities = 1 + len(bank) // _MOST_MEASURED, []
    for label, frames in zip(labels, np.split(bank[FIRST_TEMPLATE_FRAME:], edges[1:-1]), strict=True):
        table = distances(frames[::step], bank[:BACKGROUND_FRAMES])
        rarities.append(table.min(axis=1, where=owners != label, initial=np.inf).mean())
    return np.array(rarities)
