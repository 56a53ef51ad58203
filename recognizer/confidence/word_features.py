"""The confidence features of a single word, most of them measured along its DTW alignment to its template.

An alignment's `steps` are (2, n_steps): frames of the word, and the frames of the template that go with them.
Distances are between search features, in which a take lies about 1 from its template.
"""

import numpy as np

from recognizer.frontend.layout import (
    DISTORTION,
    FEATURE_SIZE,
    LOG_ENERGY,
    PHONETIC_EMBEDDING,
    PITCH,
    SPEAKER_EMBEDDING,
    SPECTRAL_FEATURES,
    SPEECH_PROB,
)
from recognizer.kernels.distances import distance_for
from recognizer.kernels.jit import inlined
from recognizer.kernels.reductions import cosine, dot, largest, mean, squared_distance

_NAMES = (
    # Of the template and the profile alone.
    "log_template_frames",
    "inv_token_count",  # 1 over the number of spoken tokens that were averaged into the template
    "log_background_frames",  # how many template frames the background distance is taken over
    "template_background_distance",
    "template_speech",  # its mean speech probability
    # Of the alignment.
    "log_duration_ratio",  # the word's length over the template's
    "off_diagonal_fraction",
    "mean_dtw_distance",
    "background_normalized_distance",  # each frame's distance less its least distance to the background
    "codebook_distance",  # the distance to the codebook of general speech
    "max_over_codebook_120ms",
    "max_distance_40ms",
    "onset_distance",  # over the first 100 ms
    "offset_distance",  # over the last 100 ms, which a false start lacks
    "log_cohort_ratio",  # the mean over the nearest other words that could stand here, of their distance over its own
    "log_prefix_ratio",  # its own distance over the least to the mere beginning of it or of those, as in a false start
    "embedding_cosine",  # between the phonetic embeddings
    "energy_weighted_embedding_cosine",
    "spectral_distance",  # these three use only the features that come of the MFCCs
    "spectral_over_background",
    "spectral_codebook_distance",
    "spectral_mean_offset",  # the difference that is the same throughout the word, as another day's voice is
    "embedding_mean_offset",
    "max_residual_120ms",  # the greatest difference beyond that which lasts 120 ms, as another word's does
    "energy_contour_distance",
    "f0_similarity",  # the cosine between the pitches, on the circle of an octave
    "log_voicing",  # how much pitch there is to go by
    "speaker_cosine_profile",  # between the word's speaker embedding and the profile's
    "speaker_embedding_norm",
    "speech_prob",
    "distortion",
)
WORD_FEATURES = np.dtype([(name, "f4") for name in _NAMES])
"""A record that kernels fill in by name, and that the confidence model reads as a vector."""
FAR = 3.0
"""The bound on ratios and differences of distances. A word with no competitor has one this many times as far."""
_WINDOW = 6
"""The steps in 120 ms."""


@inlined
def measure_distances(record: np.record, steps: np.ndarray, table: np.ndarray, floors: np.ndarray) -> None:
    """Fill in the features of the (word frame, template frame) distances in `table`.

    The two rows of `floors` have each frame's least distance to the background, and to the codebook.
    """
    count, length = steps.shape[1], steps[1, -1] + 1
    record.log_duration_ratio = np.log(len(table) / length)
    record.off_diagonal_fraction = (2 * count - len(table) - length) / count
    record.mean_dtw_distance = _mean(steps, table, 0, count)
    record.onset_distance = _mean(steps, table, 0, min(5, count))
    record.offset_distance = _mean(steps, table, max(0, count - 5), count)
    record.max_over_codebook_120ms = -FAR
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        record.background_normalized_distance += (table[j, i] - floors[0, j]) / count
        record.codebook_distance += floors[1, j] / count
        record.max_distance_40ms = max(record.max_distance_40ms, _mean(steps, table, max(0, step - 1), step + 1))
        if step + _WINDOW <= count or step == 0:
            end = min(count, step + _WINDOW)
            excess = _mean(steps, table, step, end) - mean(floors[1, j : steps[0, end - 1] + 1])
            record.max_over_codebook_120ms = max(record.max_over_codebook_120ms, excess)


@inlined
def _mean(steps: np.ndarray, table: np.ndarray, first: int, end: int) -> float:
    distance = 0.0
    for step in range(first, end):
        distance += table[steps[0, step], steps[1, step]]
    return distance / (end - first)


@inlined
def measure_residuals(
    record: np.record,
    steps: np.ndarray,
    features: np.ndarray,
    template: np.ndarray,
    floors: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in the features of the residuals between the word's search features and the template's.

    `floors` are as in `measure_distances`, for the spectral features. `sums` is scratch for cumulative differences.
    """
    count, span = steps.shape[1], min(_WINDOW, steps.shape[1])
    sums[0] = 0
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        distance = distance_for(squared_distance(features[j, :SPECTRAL_FEATURES], template[i, :SPECTRAL_FEATURES]))
        record.spectral_distance += distance / count
        record.spectral_over_background += (distance - floors[0, j]) / count
        record.spectral_codebook_distance += floors[1, j] / count
        for k in range(FEATURE_SIZE):
            sums[step + 1, k] = sums[step, k] + features[j, k] - template[i, k]
    spectral, embedding = sums[count, :SPECTRAL_FEATURES], sums[count, SPECTRAL_FEATURES:]
    record.spectral_mean_offset = np.sqrt(dot(spectral, spectral)) / count
    record.embedding_mean_offset = np.sqrt(dot(embedding, embedding)) / count
    for step in range(1, count + 1):
        for k in range(FEATURE_SIZE):
            sums[step, k] -= sums[count, k] * np.float32(step / count)
        if step >= span:
            record.max_residual_120ms = max(
                record.max_residual_120ms, np.sqrt(squared_distance(sums[step], sums[step - span])) / span
            )


@inlined
def measure_vectors(
    record: np.record, steps: np.ndarray, vectors: np.ndarray, template: np.ndarray, speaker: np.ndarray
) -> None:
    """Fill in the features of the two sets of frame vectors. `speaker` is the profile's speaker embedding."""
    count = steps.shape[1]
    peak, own_peak, loudness = largest(vectors[:, LOG_ENERGY]), largest(template[:, LOG_ENERGY]), 1e-6
    for step in range(count):
        a, b = vectors[steps[0, step]], template[steps[1, step]]
        similarity, loud = cosine(a[PHONETIC_EMBEDDING], b[PHONETIC_EMBEDDING]), np.exp((b[LOG_ENERGY] - own_peak) / 2)
        record.embedding_cosine += similarity / count
        record.energy_weighted_embedding_cosine += similarity * loud
        record.energy_contour_distance += abs(a[LOG_ENERGY] - peak - b[LOG_ENERGY] + own_peak) * loud
        loudness += loud
    record.energy_weighted_embedding_cosine /= loudness
    record.energy_contour_distance /= loudness
    record.speech_prob, record.distortion = mean(vectors[:, SPEECH_PROB]), mean(vectors[:, DISTORTION])
    word_power = with_profile = 0.0
    for k in range(len(speaker)):
        own = mean(vectors[:, SPEAKER_EMBEDDING.start + k])
        word_power, with_profile = word_power + own * own, with_profile + own * speaker[k]
    record.speaker_cosine_profile = with_profile / np.sqrt(word_power * dot(speaker, speaker) + 1e-12)
    record.speaker_embedding_norm = np.log1p(word_power) / 2


@inlined
def measure_pitch(record: np.record, steps: np.ndarray, vectors: np.ndarray, template: np.ndarray) -> None:
    """Fill in the features of the pitch, which is a point on the unit circle scaled by the voicing."""
    correlation, weight, x, y = 0j, 1e-3, PITCH.start, PITCH.start + 1
    for step in range(steps.shape[1]):
        a, b = vectors[steps[0, step]], template[steps[1, step]]
        product = complex(a[x], a[y]) * complex(b[x], -b[y]) * (a[SPEECH_PROB] * b[SPEECH_PROB])
        correlation, weight = correlation + product, weight + abs(product)
    record.f0_similarity = correlation.real / weight
    record.log_voicing = np.log(weight / steps.shape[1] + 1e-2)
