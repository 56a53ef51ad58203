"""The confidence features, on small inputs whose answers can be worked out by hand."""

import math

import numpy as np
import pytest

from recognizer.confidence import word_features
from recognizer.confidence.context_features import (
    CONTEXT_FEATURES,
    NEIGHBOUR_FEATURES,
    Neighbour,
    context_features,
    neighbour_features,
)
from recognizer.confidence.model import CONTEXT_INPUTS, WORD_INPUTS, ConfidenceMLP, load_confidence_model
from recognizer.confidence.rescoring import DtwRescorer
from recognizer.confidence.stationary_noise import is_stationary_noise
from recognizer.confidence.template_index import TemplateIndex
from recognizer.frontend.layout import (
    LOG_ENERGY,
    PHONETIC_EMBEDDING,
    PITCH,
    SPEAKER_EMBEDDING,
    SPEECH_PROB,
    VECTOR_SIZE,
)
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.templating.model import TemplateModel


@pytest.fixture(scope="module")
def starter_index():
    return TemplateIndex.of(TemplateModel.load(Store(STARTER)))


@pytest.fixture
def rescore(starter_index):
    """Rescores the starter's first template, after `change(features, vectors)`, as a hypothesis of itself."""

    def run(change=lambda *_: None, repeat=1, cohort=(), template=0):
        own = slice(*starter_index.offsets[:2])
        features, vectors = (np.repeat(a[own], repeat, axis=0) for a in (starter_index.features, starter_index.vectors))
        features[:, -1] += 0.01  # a distance of exactly zero has no logarithm
        change(features, vectors)
        found, competitors = DtwRescorer(starter_index).rescore(template, np.array(cohort, np.intp), features, vectors)
        return dict(zip(WORD_INPUTS, found.tolist(), strict=True)), competitors

    return run


def assert_has(features, **expected):
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=0.02)


def test_a_template_fits_itself(rescore):
    features, competitors = rescore()
    assert_has(features, log_duration_ratio=0, off_diagonal_fraction=0)
    assert_has(features, energy_contour_distance=0, max_residual_120ms=0, spectral_mean_offset=0)
    assert_has(features, embedding_cosine=1, f0_similarity=1)
    assert_has(features, log_cohort_ratio=math.log(word_features.FAR))
    assert not competitors


def test_a_word_said_half_as_fast(rescore):
    assert_has(rescore(repeat=2)[0], log_duration_ratio=math.log(2), off_diagonal_fraction=0.5, embedding_cosine=1)


def test_a_constant_offset_is_told_from_a_local_difference(rescore):
    def shift(features, _):
        features[:, 0] += 0.3

    def dent(features, _):
        features[:6, 0] += 0.3

    assert_has(rescore(shift)[0], spectral_mean_offset=0.3, embedding_mean_offset=0.01, max_residual_120ms=0)
    dented = rescore(dent)[0]
    share = 6 / math.exp(dented["log_template_frames"])
    assert_has(dented, spectral_mean_offset=0.3 * share, max_residual_120ms=0.3 * (1 - share))
    assert dented["onset_distance"] > dented["mean_dtw_distance"]


def test_another_level_pitch_and_speaker(rescore):
    def change(_, vectors):
        vectors[:, LOG_ENERGY] += 2
        vectors[:, PITCH] *= -1  # half an octave
        vectors[:, SPEAKER_EMBEDDING] *= -1
        vectors[:, PHONETIC_EMBEDDING] *= -1

    features, _ = rescore(change)
    assert_has(features, energy_contour_distance=0, f0_similarity=-1)
    assert_has(features, embedding_cosine=-1, energy_weighted_embedding_cosine=-1)
    assert_has(features, speaker_cosine_profile=-rescore()[0]["speaker_cosine_profile"])


def test_the_right_word_is_the_nearest_competitor_of_a_wrong_one(rescore):
    features, competitors = rescore(cohort=[0, *range(2, 12)], template=1)
    assert len(competitors) == 5 and competitors[0] == 0
    assert features["log_cohort_ratio"] < 0 < rescore(cohort=range(1, 12))[0]["log_cohort_ratio"]


def frames(*runs):
    """Frame vectors from runs of (count, speech probability, log power)."""
    vectors = np.zeros((sum(run[0] for run in runs), VECTOR_SIZE), "f4")
    vectors[:, [SPEECH_PROB, LOG_ENERGY]] = np.repeat([run[1:] for run in runs], [run[0] for run in runs], axis=0)
    return vectors


def context_of(vectors, *spans):
    found = context_features(vectors, 0, [Neighbour(*span, 0, 0) for span in spans], False)
    return dict(zip(CONTEXT_FEATURES.names, found.tolist(), strict=True))


def test_the_context_of_a_word_in_silence():
    features = context_of(frames((30, 0, -6), (20, 1, 0), (6, 0, -6)), (30, 50))
    assert_has(features, speech_before_2s=0, loud_speech_after_240ms=0, uncovered_speech=0, peak_level_deficit=0)
    assert_has(features, right_context_fraction=0.5, peak_to_floor=6)


def test_the_context_of_a_word_between_loud_and_faint_talk():
    vectors = frames((20, 0, -9), (10, 1, 2), (20, 1, 0), (12, 1, -5))
    features = context_of(vectors, (30, 50))
    assert_has(features, speech_before_60ms=1, speech_before_300ms=10 / 15, speech_before_2s=0.1)
    assert_has(features, loud_speech_after_240ms=math.exp(-2), peak_level_deficit=2)
    assert_has(features, uncovered_speech=math.log1p(sum(math.exp(-n / 40) for n in range(1, 11))))
    assert_has(context_of(vectors, (20, 30), (30, 50)), uncovered_speech=0)


def test_what_the_neighbours_say():
    found = neighbour_features([Neighbour(0, 20, 0, -3)], Neighbour(60, 80, 0, 20), Neighbour(80, 99, 0, -2))
    features = dict(zip(NEIGHBOUR_FEATURES, found, strict=True))
    assert_has(features, word_logit=8, earlier_weight=1 / math.e)
    assert_has(features, next_weight=1, next_doubt=-2, earlier_doubt=-3 / math.e)


def test_a_neighbour_that_is_faint_or_long_past_counts_for_nothing():
    word = Neighbour(500, 520, 0, 1)
    alone = neighbour_features([], word, None)
    assert not np.allclose(neighbour_features([Neighbour(470, 490, 0, -8)], word, None), alone, atol=0.1)
    assert np.allclose(neighbour_features([Neighbour(470, 490, -8, -8)], word, None), alone, atol=0.1)
    assert np.allclose(neighbour_features([Neighbour(370, 395, 0, -8)], word, None), alone)


@pytest.mark.parametrize(("speech", "after", "stationary"), [(0, 0, True), (0, -3, False), (1, 0, False)])
def test_stationary_noise_holds_no_speech_and_does_not_end(speech, after, stationary):
    assert is_stationary_noise(frames((10, speech, 0), (5, 0, after)), 10) is stationary


def test_the_network_has_a_linear_unit_beside_its_rectified_ones():
    mlp = ConfidenceMLP(np.ones((1, 2)), np.array([0, -1]), np.array([-np.inf, 0]), np.array([1, 10]))
    assert mlp.logit(np.array([[-2], [3]])).tolist() == [-2, 23]


def test_the_shipped_weights_take_the_features_that_are_measured():
    model = load_confidence_model()
    assert (len(model.word.w1), len(model.context.w1)) == (len(WORD_INPUTS), len(CONTEXT_INPUTS))
