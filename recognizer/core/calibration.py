"""How closely each word must be matched, worked out from the enrollment itself."""

import math

import numpy as np

from recognizer.core.acoustics import BACKGROUND_FRAMES, FIRST_TEMPLATE_FRAME
from recognizer.core.model import Model
from recognizer.search.layout import NOISE
from recognizer.training.warp import distances

_ALLOWANCE, _USUAL_FRAMES = 0.22, 550
"""For a profile of this many template frames, about twenty words."""
_PER_RICHNESS = 0.022
"""A larger vocabulary has a nearer background, so its words lie further above it."""
_PER_RARITY = 0.14
"""Other words seldom come near a word of rare sounds, so it can afford a looser match."""
_PER_SENSITIVITY = 0.3
_MOST_MEASURED = 30_000
"""Frames whose rarity is measured. A large vocabulary is sampled, to start sooner."""


def allowances(model: Model, sensitivity: float) -> np.ndarray:
    """By template, the mean distance above the background at which a word is as likely false as true."""
    richness, rarities = math.log(min(BACKGROUND_FRAMES, len(model.templates.sounds)) / _USUAL_FRAMES), _rarities(model)
    usual = _ALLOWANCE + _PER_RICHNESS * richness + _PER_SENSITIVITY * (sensitivity - 0.5)
    return usual + _PER_RARITY * (rarities - rarities.mean())


def _rarities(model: Model) -> np.ndarray:
    """By template, how far its sounds are from the background that the other words and general speech make."""
    bank, labels, edges = model.acoustics.frames, model.templates.labels, model.templates.edges
    owners = np.concatenate([np.full(FIRST_TEMPLATE_FRAME, NOISE), labels.repeat(np.diff(edges))])[:BACKGROUND_FRAMES]
    step, rarities = 1 + len(bank) // _MOST_MEASURED, []
    for label, frames in zip(labels, np.split(bank[FIRST_TEMPLATE_FRAME:], edges[1:-1]), strict=True):
        table = distances(frames[::step], bank[:BACKGROUND_FRAMES])
        rarities.append(table.min(axis=1, where=owners != label, initial=np.inf).mean())
    return np.array(rarities)
