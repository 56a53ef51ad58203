import numpy as np
import pytest

from recognizer.frontend.filterbank import CHANNELS, spectra
from recognizer.frontend.tape import CHUNK, HISTORY, Tape


def hiss(*stretches):
    """Spectra of (seconds, decibels) stretches, with 0 dB at about 1 in every channel."""
    rng = np.random.default_rng(1)
    samples = np.concatenate([rng.normal(0, 10 ** (db / 20), round(8000 * seconds)) for seconds, db in stretches])
    return spectra(samples.astype("f4"), 8000) / spectra(rng.normal(0, 1, 80000).astype("f4"), 8000).mean(axis=0)


def taped(powers, guess=1e-6):
    tape = Tape(np.full(CHANNELS, guess), np.full(CHANNELS, 1e3))
    for first in range(0, len(powers), CHUNK):
        tape.append(powers[first : first + CHUNK])
    return tape


def noise_db(tape, seconds):
    return 10 * np.log10(tape.noise_at(round(seconds * 50))).mean()


def test_noise_is_known_before_the_first_word():
    assert noise_db(taped(hiss((1, 0))), 0.3) == pytest.approx(0, abs=2)


def test_it_follows_a_fan_that_starts_and_stops():
    tape = taped(hiss((2, 0), (5, 20), (2, 0)))
    assert [noise_db(tape, t) for t in (1.9, 3, 5, 7.4)] == pytest.approx([0, 0, 20, 0], abs=2)


def test_a_dropout_is_not_taken_for_the_noise():
    assert noise_db(taped(hiss((2, 0), (0.1, -100), (1, 0))), 2.5) == pytest.approx(0, abs=2)


def test_a_stream_that_opens_on_a_vowel_does_not_take_it_for_noise():
    assert noise_db(taped(hiss((0.5, 30), (1, 0)), guess=1), 0.45) < 1


def test_sounds_and_lulls_are_found():
    tape = taped(hiss((1, 0), (0.3, 15), (1, 0)), guess=1)
    assert tape.next_loud(20, 110) in (49, 50)
    assert tape.next_lull(50, 110, 10) in (74, 75)
    assert tape.next_loud(70, 110) == 110


def test_it_keeps_its_history_in_constant_memory():
    powers = hiss((60, 0))
    tape = taped(powers)
    assert len(tape.powers) < len(powers) / 2
    assert np.array_equal(tape.powers[tape.rows(tape.end - HISTORY, tape.end)], powers[-HISTORY:])
