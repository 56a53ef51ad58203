"""A simulated session, as it is stored, and how the product is given one."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from fit.data.audio import RATE
from fit.data.speakers import Utterance
from recognizer.profile.store import Store
from recognizer.templating.augmentation import extract_take
from recognizer.templating.build import build_templates
from recognizer.templating.model import TemplateModel

_PLAYBACK_GAIN = np.float32(0.03)
"""Takes speech from a power of 1 to the level of a microphone."""


class ReferenceSegment(NamedTuple):
    """One utterance of the user, with its times in seconds."""

    words: tuple[str, ...]
    start: float
    end: float


class Reference(NamedTuple):
    """The ground truth of a session."""

    speakers: tuple[str, ...]
    """The user, and then whoever stands in for the user on another day."""
    style: str
    condition: str
    segments: list[ReferenceSegment]
    impostor: str
    """What fills the stream after the user has fallen silent: `talk`, `sounds` or `music`."""
    impostor_start: float
    seconds: float


class Session(NamedTuple):
    """The takes of a profile, and a stream in which it is known what the user said and when. Audio is from `store`."""

    takes: list[Utterance]
    take_rate: int
    spotted: tuple[str, ...]
    samples: np.ndarray
    rate: int
    reference: Reference


def store(samples: np.ndarray, rate: int) -> np.ndarray:
    """Resample from `RATE` into half precision, which keeps sessions small. It clips at the end of that range."""
    limit = np.finfo(np.float16).max
    return (samples if rate == RATE else soxr.resample(samples, RATE, rate)).clip(-limit, limit).astype(np.float16)


def play(stored: np.ndarray) -> np.ndarray:
    """Return stored audio as the float32 samples that a microphone would give."""
    return stored.astype(np.float32) * _PLAYBACK_GAIN


def enroll(takes: Sequence[Utterance], rate: int) -> TemplateModel:
    """Build the templates of some stored takes, with no profile on disk."""
    words = tuple(dict.fromkeys(word for take in takes for word in take.words))
    transcripts = [[words.index(word) for word in take.words] for take in takes]
    templates = build_templates(transcripts, [extract_take(play(take.samples), rate) for take in takes])
    return TemplateModel(Store(Path()), (), words, templates)
