"""Training on made-up spectra, whose words and boundaries are known."""

import numpy as np
import pytest

from recognizer.frontend.filterbank import CHANNELS
from recognizer.training.composite import iterated, medoid, mermelstein
from recognizer.training.tokens import Cut
from recognizer.training.train import train

SOUNDS = np.random.default_rng(0).uniform(5, 10, (6, 4, CHANNELS))
"""Six words of four sounds each, as log powers."""


@pytest.fixture
def say():
    """`say(0, 2)` gives the powers of those words between pauses, and the frames at which they begin and end."""
    rng = np.random.default_rng(1)

    def spoken(*labels):
        words = [np.repeat(SOUNDS[label], rng.integers(3, 6, 4), axis=0) for label in labels]
        logs = np.pad(np.concatenate(words), ((15, 15), (0, 0)))
        return np.exp(logs + rng.normal(0, 0.4, logs.shape), dtype="f4"), np.cumsum([15, *map(len, words)])

    return spoken


def trained(say, said, written=None, **options):
    return train(written or said, [say(*labels)[0] for labels in said], **options)


def cuts(templates):
    return [Cut(*row) for row in templates.cuts]


def test_a_take_is_trimmed_to_its_word_and_a_click_is_left_out(say):
    powers, edges = say(0)
    powers[1] *= 300
    (cut,) = cuts(train([[0]], [powers]))
    assert [cut.start, cut.end] == edges.tolist()


@pytest.mark.parametrize("combine", [iterated, mermelstein])
def test_a_composite_is_nearer_the_truth_than_a_take(say, combine):
    def error(templates):
        logs = np.log(templates.sounds[:, 1] + templates.voice.quietest_mask)
        return np.median(np.linalg.norm(logs[:, None] - SOUNDS[0], axis=2).min(axis=1))

    assert error(trained(say, [[0]] * 5, combine=combine)) < 0.8 * error(trained(say, [[0]] * 5, combine=medoid))


def test_two_ways_of_saying_a_word_stay_two_templates(say):
    templates = trained(
        say, [[n] for n in (0, 0, 1, 1, 2, 2, 2, 3, 3, 3)], [[n] for n in (0, 0, 0, 0, 1, 1, 1, 2, 2, 2)]
    )
    assert templates.labels.tolist() == [0, 0, 1, 2]
    assert [cut.group for cut in cuts(templates)][:4] == [0, 0, 1, 1]


def test_a_take_of_another_word_is_left_out(say):
    templates = trained(say, [[n] for n in (0, 0, 1, 1, 1, 1, 2, 2, 2)], [[n // 3] for n in range(9)])
    assert [cut.group for cut in cuts(templates)] == [0, 0, -1, 1, 1, 1, 2, 2, 2]


def test_a_take_of_mere_noise_is_left_out(say):
    spectra = [say(n // 3)[0] for n in range(9)]
    spectra[0] = spectra[0][:15]
    assert [cut.group for cut in cuts(train([[n // 3] for n in range(9)], spectra))][:3] == [-1, 0, 0]


def test_words_are_found_in_phrases_with_no_boundaries(say):
    rng = np.random.default_rng(2)
    phrases = [rng.permutation(6)[:4].tolist() for _ in range(12)]
    spectra, edges = zip(*(say(*phrase) for phrase in phrases), strict=True)
    found = [cut.start for cut in cuts(train(phrases, spectra))]
    assert np.abs(found - np.array(edges)[:, :-1].ravel()).max() <= 1


def test_a_phrase_too_short_for_its_words_does_no_harm(say):
    templates = train([[0], list(range(6)) * 20], [say(0)[0], say(1)[0]])
    assert set(templates.labels) == set(range(6))
    assert np.isfinite(templates.sounds).all()
