"""What holds for speech in general, once the network is fixed: the projection, and a codebook of sounds."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import linalg
from scipy.cluster.vq import kmeans2

from fit.lessons import FRAMES, Lessons, Syllabus
from fit.reel import RATE, Reel
from recognizer.frontend.background import CODEBOOK_SIZE, BackgroundModel
from recognizer.frontend.encoder import Encoder, EncoderWeights
from recognizer.frontend.layout import (
    DELTA_MFCC,
    ENHANCED_MFCC,
    FEATURE_SIZE,
    PHONETIC_EMBEDDING,
    SPECTRAL_FEATURES,
    SPEECH_PROB,
    VECTOR_SIZE,
    is_active,
)
from recognizer.frontend.pipeline import extract
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import trim

_BATCHES = 60
_SPECTRUM = slice(ENHANCED_MFCC.start, DELTA_MFCC.stop)
_SPECTRAL_SHARE = 0.42
"""Of the squared distance between two sayings of a sound."""
_EVENNESS = 0.1
"""The share of the scatter that is taken to be alike in all directions, so that none is magnified without bound."""


def fitted(work: Path, weights: EncoderWeights) -> BackgroundModel:
    """The spectrum's axes, the network's, and last whether there is speech."""
    frames, differences = (np.concatenate(parts) for parts in zip(*_heard(work, weights), strict=True))
    axes = np.zeros((VECTOR_SIZE, FEATURE_SIZE), np.float32)
    spectral, learnt = axes[:, :SPECTRAL_FEATURES], axes[:, SPECTRAL_FEATURES:-1]
    spectral[_SPECTRUM] = _telling(frames[:, _SPECTRUM], differences[:, _SPECTRUM])[:, :SPECTRAL_FEATURES]
    learnt[PHONETIC_EMBEDDING] = np.linalg.eigh(frames[:, PHONETIC_EMBEDDING].T @ frames[:, PHONETIC_EMBEDDING])[1][
        :, ::-1
    ][:, : learnt.shape[1]]
    for part, share in ((spectral, _SPECTRAL_SHARE), (learnt, 1 - _SPECTRAL_SHARE)):
        part *= np.sqrt(share / np.mean(np.sum((differences @ part) ** 2, axis=1)))
    axes /= np.sqrt(np.mean([*_squares(work, weights, axes)]) / 2)
    axes[SPEECH_PROB, -1] = 1  # or silence, which is zero, would lie amid the sounds of speech and fit them all
    nearest = kmeans2(frames[::2] @ axes, CODEBOOK_SIZE, 15, minit="points", seed=0)[1]
    return BackgroundModel(
        axes, np.array([frames[::2][nearest == sound].mean(axis=0) for sound in range(CODEBOOK_SIZE)])
    )


def _telling(frames: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """Axes in order of how much sounds differ along them, for how much two sayings of one do. The first count more."""
    within = np.cov(differences.T)
    spreads, axes = linalg.eigh(np.cov(frames.T), within + _EVENNESS * np.diag(within).mean() * np.eye(len(within)))
    return (axes * spreads**0.125)[:, ::-1]


def _heard(work: Path, weights: EncoderWeights) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each batch of lessons, its audible descriptions, and the differences between partners."""
    lessons = Lessons(work, 0, Syllabus(words=3, census=1, repeats=3, copies=0))
    for rows, partners in (lessons.batch() for _ in range(_BATCHES)):
        frames = np.zeros((len(rows.powers) + weights.lookahead, VECTOR_SIZE), np.float32)
        for first in range(0, len(rows.powers), FRAMES):
            Encoder(weights).encode(rows.powers[first : first + FRAMES], frames[first:])
        frames = frames[weights.lookahead :]
        partners = partners[:, (partners % FRAMES < FRAMES - weights.lookahead).all(axis=0)]
        yield frames[is_active(frames.T)], frames[partners[0]] - frames[partners[1]]


def _squares(work: Path, weights: EncoderWeights, axes: np.ndarray) -> Iterator[float]:
    """Mean squared distances between two takes of a word, by speakers who are new to the network."""
    reel = Reel.load(work)
    clips = (clip for clip in reel.clips if clip.corpus == "voices" and clip.aside)
    for _, takes in itertools.groupby(sorted(clips, key=lambda c: (c.speaker, c.text)), lambda c: (c.speaker, c.text)):
        pair = (trim(extract(reel.audio(clip.start, clip.end), RATE, weights)) for clip in itertools.islice(takes, 2))
        yield np.mean(dtw(*(take.frames[take.start : take.end] @ axes for take in pair)).differences ** 2)
