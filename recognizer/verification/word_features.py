"""What the judge is told of a word, and how that is measured along the word's warp to its template.

A warp's `steps` are (2, step): frames of the word, and those of the template that go with them.
"""

import numpy as np

from recognizer.frontend.layout import (
    DISTORTION,
    FEATURE_SIZE,
    LOG_ENERGY,
    PHONETIC_EMBEDDING,
    PITCH,
    RAW_MFCC,
    SPEAKER_EMBEDDING,
    SPECTRAL_FEATURES,
    SPEECH_PROB,
)
from recognizer.kernels.distances import distance_for
from recognizer.kernels.jit import inlined
from recognizer.kernels.reductions import cosine, dot, largest, mean, squared_distance

WORD_FEATURES = np.dtype(
    [
        (name, "f4")
        for name in (
            # Of the template and the profile; `Exhibits` explains them.
            *(
                "log_template_frames",
                "inv_token_count",
                "inv_word_token_count",
                "log_background_frames",
                "template_stddev",
                "profile_stddev",
                "template_background_distance",
            ),
            *("template_speech", "template_distortion", "enrollment_speaker_consistency"),
            "log_duration_ratio",  # the logarithm of the word's length over the template's
            "off_diagonal_fraction",  # the share of the warp's steps that are off the diagonal
            "mean_dtw_distance",  # in the search's features, along the warp
            "variance_normalized_distance",  # the same over each frame's spread
            "background_normalized_distance",  # the same above the background
            "codebook_distance",  # the distance to general speech
            "max_distance_120ms",  # the greatest distance over 120 ms
            "max_over_background_120ms",
            "max_over_codebook_120ms",  # the most by which general speech fits 120 ms better
            "max_distance_40ms",  # the greatest distance over 40 ms
            "onset_distance",  # the distance over the first 100 ms
            "offset_distance",
            "log_competitor_ratio",  # log of the nearest competitor's distance over the word's
            "embedding_cosine",  # the cosine between the network's sounds, along the warp
            "energy_weighted_embedding_cosine",  # the same where the word is loud
            *(
                "spectral_distance",
                "spectral_over_background",
                "spectral_codebook_distance",
            ),  # as `distance`, `excess` and `general`, by the spectrum
            *(
                "spectral_mean_offset",
                "embedding_mean_offset",
            ),  # the difference that is the same throughout, as another day's voice is
            "mean_normalized_distance",  # the distance without it
            "max_residual_120ms",  # the greatest difference that lasts 120 ms without it, as another word's does
            "raw_cepstral_distance",  # the distance between the cepstra as they were heard
            "cepstral_mean_offset",  # the part of that which is the same throughout, as a microphone's is
            "energy_contour_distance",  # how differently the level rises and falls
            "f0_similarity",  # the cosine between the pitches, along the warp
            "transposed_f0_similarity",  # the same once the word is transposed to fit best
            "log_voicing",  # how much pitch there is to go by
            "level_difference",  # how much louder it is than the template
            "speaker_cosine_profile",  # the cosine between this voice and the profile's
            "speaker_cosine_template",  # the same for the template's
            "speaker_embedding_norm",  # the length of the mean voice
            "speech_prob",
            "speech_deficit",  # the share of the template's speech that the word lacks
            "distortion",
        )
    ]
)
FAR = 3.0
_STRETCH = 6


@inlined
def of_distances(
    evidence: np.record, steps: np.ndarray, table: np.ndarray, floors: np.ndarray, spreads: np.ndarray
) -> None:
    """`floors` has each frame's least distance to the background, and to general speech."""
    count = steps.shape[1]
    evidence.log_duration_ratio = np.log(len(table) / len(spreads))
    evidence.off_diagonal_fraction = (2 * count - len(table) - len(spreads)) / count
    evidence.mean_dtw_distance = _mean(steps, table, 0, count)
    evidence.onset_distance = _mean(steps, table, 0, min(5, count))
    evidence.offset_distance = _mean(steps, table, max(0, count - 5), count)
    evidence.max_over_background_120ms = evidence.max_over_codebook_120ms = -FAR
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        evidence.variance_normalized_distance += table[j, i] / spreads[i] / count
        evidence.background_normalized_distance += (table[j, i] - floors[0, j]) / count
        evidence.codebook_distance += floors[1, j] / count
        evidence.max_distance_40ms = max(evidence.max_distance_40ms, _mean(steps, table, max(0, step - 1), step + 1))
        if step + _STRETCH <= count or step == 0:
            end = min(count, step + _STRETCH)
            stretch, frames = _mean(steps, table, step, end), slice(j, steps[0, end - 1] + 1)
            evidence.max_distance_120ms = max(evidence.max_distance_120ms, stretch)
            evidence.max_over_background_120ms = max(
                evidence.max_over_background_120ms, stretch - mean(floors[0, frames])
            )
            evidence.max_over_codebook_120ms = max(evidence.max_over_codebook_120ms, stretch - mean(floors[1, frames]))


@inlined
def _mean(steps: np.ndarray, table: np.ndarray, first: int, end: int) -> float:
    distance = 0.0
    for step in range(first, end):
        distance += table[steps[0, step], steps[1, step]]
    return distance / (end - first)


@inlined
def of_differences(
    evidence: np.record,
    steps: np.ndarray,
    features: np.ndarray,
    template: np.ndarray,
    floors: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`floors` are those of the spectral features. `sums` is room for the differences summed up to each step."""
    count, span = steps.shape[1], min(_STRETCH, steps.shape[1])
    sums[0] = 0
    for step in range(count):
        j, i = steps[0, step], steps[1, step]
        timbre = distance_for(squared_distance(features[j, :SPECTRAL_FEATURES], template[i, :SPECTRAL_FEATURES]))
        evidence.spectral_distance += timbre / count
        evidence.spectral_over_background += (timbre - floors[0, j]) / count
        evidence.spectral_codebook_distance += floors[1, j] / count
        for k in range(FEATURE_SIZE):
            sums[step + 1, k] = sums[step, k] + features[j, k] - template[i, k]
    spectral, learnt = sums[count, :SPECTRAL_FEATURES], sums[count, SPECTRAL_FEATURES:]
    evidence.spectral_mean_offset = np.sqrt(dot(spectral, spectral)) / count
    evidence.embedding_mean_offset = np.sqrt(dot(learnt, learnt)) / count
    for step in range(1, count + 1):
        for k in range(FEATURE_SIZE):
            sums[step, k] -= sums[count, k] * np.float32(step / count)
        evidence.mean_normalized_distance += distance_for(squared_distance(sums[step], sums[step - 1])) / count
        if step >= span:
            evidence.max_residual_120ms = max(
                evidence.max_residual_120ms, np.sqrt(squared_distance(sums[step], sums[step - span])) / span
            )


@inlined
def of_descriptions(
    evidence: np.record, steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray, voice: np.ndarray
) -> None:
    """`sounds` are the template's descriptions, and `voice` is the profile's."""
    count = steps.shape[1]
    peak, own_peak, loudness = largest(heard[:, LOG_ENERGY]), largest(sounds[:, LOG_ENERGY]), 1e-6
    for step in range(count):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        likeness, loud = cosine(a[PHONETIC_EMBEDDING], b[PHONETIC_EMBEDDING]), np.exp((b[LOG_ENERGY] - own_peak) / 2)
        evidence.embedding_cosine += likeness / count
        evidence.energy_weighted_embedding_cosine += likeness * loud
        evidence.raw_cepstral_distance += np.sqrt(squared_distance(a[RAW_MFCC], b[RAW_MFCC])) * loud
        evidence.energy_contour_distance += abs(a[LOG_ENERGY] - peak - b[LOG_ENERGY] + own_peak) * loud
        evidence.speech_deficit += max(0, b[SPEECH_PROB] - a[SPEECH_PROB]) / count
        loudness += loud
    evidence.energy_weighted_embedding_cosine /= loudness
    evidence.raw_cepstral_distance /= loudness
    evidence.energy_contour_distance /= loudness
    evidence.level_difference = min(max(peak - own_peak, -8), 5)
    evidence.speech_prob, evidence.distortion = mean(heard[:, SPEECH_PROB]), mean(heard[:, DISTORTION])
    for k in range(RAW_MFCC.start, RAW_MFCC.stop):
        evidence.cepstral_mean_offset += abs(mean(heard[:, k]) - mean(sounds[:, k]))
    ours = theirs = own = both = 0.0
    for k in range(len(voice)):
        x, y = mean(heard[:, SPEAKER_EMBEDDING.start + k]), mean(sounds[:, SPEAKER_EMBEDDING.start + k])
        ours, theirs, own, both = ours + x * x, theirs + x * voice[k], own + y * y, both + x * y
    evidence.speaker_cosine_profile = theirs / np.sqrt(ours * dot(voice, voice) + 1e-12)
    evidence.speaker_cosine_template, evidence.speaker_embedding_norm = (
        both / np.sqrt(ours * own + 1e-12),
        np.log1p(ours) / 2,
    )


@inlined
def of_pitch(evidence: np.record, steps: np.ndarray, heard: np.ndarray, sounds: np.ndarray) -> None:
    turn, weight, x, y = 0j, 1e-3, PITCH.start, PITCH.start + 1
    for step in range(steps.shape[1]):
        a, b = heard[steps[0, step]], sounds[steps[1, step]]
        product = complex(a[x], a[y]) * complex(b[x], -b[y]) * (a[SPEECH_PROB] * b[SPEECH_PROB])
        turn, weight = turn + product, weight + abs(product)
    evidence.f0_similarity, evidence.transposed_f0_similarity = turn.real / weight, abs(turn) / weight
    evidence.log_voicing = np.log(weight / steps.shape[1] + 1e-2)
