"""Building templates from synthetic frame vectors, whose words and boundaries are known."""

import numpy as np
import pytest

from recognizer.frontend.background import load_background
from recognizer.frontend.layout import FEATURE_SIZE, LOG_ENERGY, SPEECH_PROB
from recognizer.templating.build import build_templates
from recognizer.templating.composite import dba, medoid, mermelstein
from recognizer.templating.segments import Segment


@pytest.fixture(scope="module")
def sounds():
    """Six words of four sounds each, drawn from the background codebook."""
    spoken = load_background().codebook[load_background().codebook[:, SPEECH_PROB] > 0.9]
    chosen = np.random.default_rng(0).permutation(spoken)[:24].reshape(6, 4, -1)
    chosen[..., LOG_ENERGY] = 0
    return chosen


@pytest.fixture
def say(sounds):
    """`say(0, 2)` returns the frame vectors of those words between pauses, and the frames of their boundaries."""
    rng, restore = np.random.default_rng(1), np.linalg.pinv(load_background().projection)

    def spoken(*labels):
        words = [np.repeat(sounds[label], rng.integers(3, 6, 4), axis=0) for label in labels]
        frames = np.concatenate(words)
        frames += rng.normal(0, 0.1, (len(frames), FEATURE_SIZE)) @ restore
        return np.pad(frames, ((15, 15), (0, 0))), np.cumsum([15, *map(len, words)])

    return spoken


def trained(say, said, written=None, **options):
    return build_templates(written or said, [say(*labels)[0] for labels in said], **options)


def segments(templates):
    return [Segment(*row) for row in templates.segments]


def test_a_take_is_trimmed_to_its_word_and_a_click_is_left_out(say):
    frames, edges = say(0)
    frames[1, [SPEECH_PROB, LOG_ENERGY]] = 1, -3
    (segment,) = segments(build_templates([[0]], [frames]))
    assert [segment.start, segment.end] == edges.tolist()


def test_a_faint_ending_is_kept_if_it_is_surely_speech(say):
    frames, (start, end) = say(0)
    frames[end - 3 : end, LOG_ENERGY] = -8
    for prob, kept in ((1, end), (0.6, end - 3)):
        frames[end - 3 : end, SPEECH_PROB] = prob
        (segment,) = segments(build_templates([[0]], [frames]))
        assert (segment.start, segment.end) == (start, kept)


@pytest.mark.parametrize("combine", [dba, mermelstein])
def test_a_composite_is_nearer_the_truth_than_a_take(say, sounds, combine):
    def error(templates):
        return np.median(
            np.linalg.norm((templates.vectors[:, None] - sounds[0]) @ load_background().projection, axis=2).min(axis=1)
        )

    assert error(trained(say, [[0]] * 5, combine=combine)) < 0.8 * error(trained(say, [[0]] * 5, combine=medoid))


def test_two_ways_of_saying_a_word_stay_two_templates(say):
    templates = trained(
        say, [[n] for n in (0, 0, 1, 1, 2, 2, 2, 3, 3, 3)], [[n] for n in (0, 0, 0, 0, 1, 1, 1, 2, 2, 2)]
    )
    assert templates.labels.tolist() == [0, 0, 1, 2]
    assert [segment.group for segment in segments(templates)][:4] == [0, 0, 1, 1]


@pytest.mark.parametrize(("slowness", "groups"), [(1, [0, 0]), (3, [0, 1])])
def test_a_take_too_slow_for_the_others_template_gets_its_own(say, slowness, groups):
    takes = [np.repeat(say(0)[0], times, axis=0) for times in (1, slowness)]
    assert [segment.group for segment in segments(build_templates([[0]] * 2, takes))] == groups


def test_a_take_of_another_word_is_left_out(say):
    templates = trained(say, [[n] for n in (0, 0, 1, 1, 1, 1, 2, 2, 2)], [[n // 3] for n in range(9)])
    assert [segment.group for segment in segments(templates)] == [0, 0, -1, 1, 1, 1, 2, 2, 2]


def test_a_take_of_mere_noise_is_left_out(say):
    takes = [say(n // 3)[0] for n in range(9)]
    takes[0] = takes[0][:15]
    assert [segment.group for segment in segments(build_templates([[n // 3] for n in range(9)], takes))][:3] == [
        -1,
        0,
        0,
    ]


def test_words_are_found_in_phrases_with_no_boundaries(say):
    rng = np.random.default_rng(2)
    phrases = [rng.permutation(6)[:4].tolist() for _ in range(12)]
    takes, edges = zip(*(say(*phrase) for phrase in phrases), strict=True)
    found = [segment.start for segment in segments(build_templates(phrases, takes))]
    assert np.abs(found - np.array(edges)[:, :-1].ravel()).max() <= 1


def test_a_phrase_too_short_for_its_words_does_no_harm(say):
    templates = build_templates([[0], list(range(6)) * 20], [say(0)[0], say(1)[0]])
    assert set(templates.labels) == set(range(6))
    assert np.isfinite(templates.vectors).all()
