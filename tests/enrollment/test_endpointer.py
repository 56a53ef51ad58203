import numpy as np
import pytest

from recognizer.enrollment.endpointer import CONFIG, RecordingProblem, TakeEndpointer


def find(audio, rate=16000, block=320):
    endpointer = TakeEndpointer(rate, pause=0.5)
    outcomes = (endpointer.feed(audio[start : start + block]) for start in range(0, len(audio), block))
    return next(outcome for outcome in outcomes if outcome is not None)


def assert_spans(take, audio, start, end, rate=16000):
    """The take is the audio between two times, with its margins."""
    first = next(at for at in np.flatnonzero(audio == take[0]) if np.array_equal(audio[at : at + len(take)], take))
    expected = [start - CONFIG.margin_seconds, end + CONFIG.margin_seconds]
    assert [first / rate, (first + len(take)) / rate] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("rate", [8000, 11025, 48000])
@pytest.mark.parametrize(("noise", "amplitude"), [(0.00001, 0.3), (0.0001, 0.005), (0.03, 0.3)])
def test_a_take_is_found_at_any_level_over_hum_and_dc(scene, rate, noise, amplitude):
    audio = scene(3, (1, 1.4, amplitude), noise=noise, rate=rate)
    audio += 0.2 + noise * 10 * np.sin(2 * np.pi * 50.3 * np.arange(len(audio)) / rate)
    assert_spans(find(audio, rate), audio, 1, 1.4, rate)


def test_the_block_size_changes_nothing(scene):
    audio = scene(3, (1, 1.4, 0.3))
    assert np.array_equal(find(audio, block=77), find(audio, block=9000))


def test_a_short_gap_does_not_end_the_take(scene):
    audio = scene(3, (1, 1.2, 0.3), (1.5, 1.7, 0.05))
    assert_spans(find(audio), audio, 1, 1.7)


def test_quiet_speech_after_a_loud_word_is_not_the_room(scene):
    audio = scene(4, (1, 1.2, 0.5), (1.2, 2.5, 0.03))
    assert_spans(find(audio), audio, 1, 2.5)


def test_a_key_click_is_not_a_take(scene):
    audio = scene(4, (0.5, 0.52, 0.8), (2, 2.4, 0.1))
    assert_spans(find(audio), audio, 2, 2.4)


def test_a_fan_that_starts_is_not_a_take(scene):
    audio = np.concatenate([scene(1), scene(4, (2, 2.4, 0.3), noise=0.02)])
    assert_spans(find(audio), audio, 3, 3.4)


@pytest.mark.parametrize(
    ("seconds", "vowels", "noise", "problem"),
    [
        (11, [], 0, RecordingProblem.MUTED),
        (11, [], 0.05, RecordingProblem.SILENT),
        (3, [(1, 1.4, 2)], 0.001, RecordingProblem.CLIPPED),
        (3, [(0, 0.4, 0.3)], 0.001, RecordingProblem.CUT_OFF),
        (26, [(start / 2, start / 2 + 0.2, 0.3) for start in range(1, 52)], 0.001, RecordingProblem.ENDLESS),
    ],
)
def test_a_bad_attempt_is_told_apart(scene, seconds, vowels, noise, problem):
    assert find(scene(seconds, *vowels, noise=noise)) is problem
