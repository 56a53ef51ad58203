"""The step `background`: the speaker-independent projection and codebook that go with an encoder.

The projection takes a frame vector to the search's features: LDA of the MFCCs and their deltas, PCA of the phonetic
embedding, and last the probability of speech. The codebook is found by k-means in that space.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import linalg
from scipy.cluster.vq import kmeans2

from fit.config import BackgroundConfig
from fit.data.audio import RATE, read, trim_silence
from fit.data.recordings import list_recordings
from fit.data.split import is_held_out
from fit.encoder.dataset import Batch, PairSampler
from fit.encoder.examples import FRAMES
from fit.step import Job
from recognizer.frontend.background import CODEBOOK_SIZE, BackgroundModel
from recognizer.frontend.encoder import Encoder, load_encoder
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

_MFCC = slice(ENHANCED_MFCC.start, DELTA_MFCC.stop)


def run(job: Job, config: BackgroundConfig) -> None:
    sampler = PairSampler(job, config.batch)
    encoded = [_encode(sampler.batch(seed)) for seed in range(config.batches)]
    frames, differences = map(np.concatenate, zip(*encoded, strict=True))

    projection = np.zeros((VECTOR_SIZE, FEATURE_SIZE), np.float32)
    spectral, phonetic = projection[:, :SPECTRAL_FEATURES], projection[:, SPECTRAL_FEATURES:-1]
    spectral[_MFCC] = _lda(frames[:, _MFCC], differences[:, _MFCC], config.shrinkage)[:, :SPECTRAL_FEATURES]
    phonetic[PHONETIC_EMBEDDING] = _pca(frames[:, PHONETIC_EMBEDDING])[:, : phonetic.shape[1]]
    for axes, share in ((spectral, config.spectral_share), (phonetic, 1 - config.spectral_share)):
        axes *= np.sqrt(share / np.mean(np.sum((differences @ axes) ** 2, axis=1)))
    projection /= np.sqrt(np.mean(list(_squared_take_distances(job.training, projection))) / 2)
    projection[SPEECH_PROB, -1] = 1  # or silence, which is zero, would lie amid the sounds of speech and fit them all

    model = BackgroundModel(projection, _codebook(frames[::2], projection))
    np.savez(job.output / "background.npz", allow_pickle=False, **model._asdict())


def _encode(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Run the product's encoder. Return the active frames' vectors, and the differences within the positive pairs."""
    weights, powers = load_encoder(), batch.examples.powers
    vectors = np.zeros((len(powers) + weights.lookahead, VECTOR_SIZE), np.float32)
    for first in range(0, len(powers), FRAMES):
        Encoder(weights).encode(powers[first : first + FRAMES], vectors[first:])
    vectors = vectors[weights.lookahead :]
    a, b = batch.positives[:, (batch.positives % FRAMES < FRAMES - weights.lookahead).all(axis=0)]
    return vectors[is_active(vectors.T)], vectors[a] - vectors[b]


def _lda(frames: np.ndarray, differences: np.ndarray, shrinkage: float) -> np.ndarray:
    """Return the LDA axes as columns, the most discriminative first and a little the longest."""
    within = np.cov(differences.T)
    ratios, axes = linalg.eigh(np.cov(frames.T), within + shrinkage * np.diag(within).mean() * np.eye(len(within)))
    return (axes * ratios**0.125)[:, ::-1]


def _pca(frames: np.ndarray) -> np.ndarray:
    """Return the uncentred principal axes as columns, the greatest first."""
    return np.linalg.eigh(frames.T @ frames)[1][:, ::-1]


def _codebook(frames: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """Cluster the projected frames. Return each cluster's mean frame vector. An empty one gets its nearest frame."""
    features = frames @ projection
    centres, labels = kmeans2(features, CODEBOOK_SIZE, 15, minit="points", seed=0)
    codebook = []
    for label, centre in enumerate(centres):
        members = frames[labels == label]
        codebook.append(
            members.mean(axis=0) if len(members) else frames[((features - centre) ** 2).sum(axis=1).argmin()]
        )
    return np.array(codebook)


def _squared_take_distances(training: Path, projection: np.ndarray) -> Iterator[float]:
    """Yield the mean squared DTW distance between two takes of each word of each held-out speaker of `voices`.

    These set the unit of distance, which must be right for speakers who are new to the encoder.
    """
    takes = defaultdict(list)
    for recording in filter(is_held_out, list_recordings(training, ["voices"])):
        takes[recording.speaker, recording.text].append(training / recording.path)
    for paths in takes.values():
        audio = [trim_silence(read(path))[0] for path in paths[:2]]
        if len(audio) == 2 and all(map(len, audio)):
            a, b = (trim(extract(samples, RATE)) for samples in audio)
            path = dtw(a.frames[a.start : a.end] @ projection, b.frames[b.start : b.end] @ projection)
            yield np.mean(path.differences**2)
