import numpy as np
import pytest
import soxr
from scipy import signal

from recognizer.frontend.filterbank import NARROWBAND_CHANNELS, mel_power


def vowel(rate):
    """A synthetic vowel with little energy above its formants, where it would hide the clipping."""
    pulses = np.diff(np.floor(np.arange(16001) * 120 / 16000)) + np.random.default_rng(0).normal(0, 0.002, 16000)
    poles = 0.97 * np.exp(2j * np.pi * np.array([350, -350, 1100, -1100, 2400, -2400]) / 16000)
    samples = soxr.resample(signal.lfilter([1], np.poly(poles).real, pulses - pulses.mean()), 16000, rate)
    return (samples / np.abs(samples).max()).astype("f4")


def without_declipping(samples, rate):
    """A signal this faint is never taken to be clipped."""
    return mel_power(samples / 256, rate) * 256**2


def decibels_apart(a, b):
    return np.abs(10 * np.log10(a / b))[5:-5, :NARROWBAND_CHANNELS].mean()


@pytest.mark.parametrize("rate", [16000, 44100, 48000])
@pytest.mark.parametrize("volume", [1, 0.1])
def test_most_of_the_harm_of_clipping_is_undone_even_if_the_volume_was_lowered_after_it(rate, volume):
    loud = 2 * volume * vowel(rate)
    clean, clipped = mel_power(loud, rate), np.clip(loud, -volume, volume)
    assert (
        decibels_apart(mel_power(clipped, rate), clean) < decibels_apart(without_declipping(clipped, rate), clean) / 2
    )


def test_what_is_not_clipped_is_hardly_touched():
    for samples in (vowel(16000), np.sin(np.arange(16000, dtype="f4") * 0.17)):
        assert decibels_apart(mel_power(samples, 16000), without_declipping(samples, 16000)) < 0.1


@pytest.mark.parametrize("period", [2, 3, 50, 400, 5000])
def test_waves_with_nothing_but_flat_tops_give_finite_powers(period):
    for duty in (0.03, 0.5):
        square = (np.arange(16000) % period < duty * period).astype("f4")
        assert np.isfinite(mel_power(square, 16000)).all()
