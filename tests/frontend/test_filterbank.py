import subprocess
import sys

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from python_speech_features import fbank, get_filterbanks

from recognizer.frontend.filterbank import CHANNELS, FRAME_RATE, NARROWBAND_CHANNELS, Filterbank, mel_bank, mel_power

RATES = [8000, 11025, 16000, 22050, 44100, 48000, 96000, 192000]


def hiss(seconds, rate=8000):
    return np.random.default_rng(0).normal(0, 0.1, round(seconds * rate)).astype("f4")


def decibels(ratio):
    return np.abs(10 * np.log10(ratio))


def test_it_agrees_with_the_library_that_gives_the_bank():
    samples = hiss(2, 16000)
    theirs, _ = fbank(samples[224:], 16000, 0.032, 0.02, CHANNELS, 512, 60, 7600, winfunc=np.hamming)
    ours = mel_power(samples, 16000)[1:91] * 512 * 0.54**2
    assert np.median(decibels(ours / theirs[:90])) < 0.05


@settings(max_examples=30)
@given(st.sampled_from(RATES), st.lists(st.floats(0, 1), max_size=12))
def test_any_chunking_gives_the_same_frames(rate, cuts):
    samples, filterbank = hiss(0.5, rate), Filterbank(rate)
    pieces = np.split(samples, sorted(int(cut * len(samples)) for cut in cuts))
    whole = Filterbank(rate)
    expected = np.concatenate([whole.feed(samples), whole.finish()])
    assert np.array_equal(np.concatenate([*map(filterbank.feed, pieces), filterbank.finish()]), expected)


@pytest.mark.parametrize("rate", RATES[1:])
def test_every_rate_gives_nearly_the_same_frames(rate):
    samples = hiss(1)
    powers = mel_power(soxr.resample(samples, 8000, rate), rate)
    assert len(powers) == FRAME_RATE
    assert np.percentile(decibels(powers / mel_power(samples, 8000))[:, :NARROWBAND_CHANNELS], 90) < 0.3


@pytest.mark.parametrize("rate", RATES)
def test_no_frame_comes_later_than_the_stated_delay(rate):
    filterbank, frames, step = Filterbank(rate), 0, rate // 1000
    for count in range(1, 600):
        frames += len(filterbank.feed(np.zeros(step, "f4")))
        assert frames >= int((count * step / rate - filterbank.delay) * FRAME_RATE - 1e-6)


def test_a_dc_offset_changes_nothing():
    samples = hiss(1) / 30
    assert decibels(mel_power(samples + 0.5, 8000) / mel_power(samples, 8000)).max() < 0.05


def test_the_triangles_are_those_of_python_speech_features():
    emphasis = np.abs(np.fft.rfft([1, -0.97], 512)) ** 2
    np.testing.assert_allclose(mel_bank().T, get_filterbanks(CHANNELS, 512, 16000, 60, 7600) * emphasis, atol=1e-6)


def test_a_later_start_imports_neither_the_library_nor_scipy(demo, starter):
    command = [sys.executable, "-X", "importtime", "-m", "recognizer", "listen", "--profile", starter]
    for _ in range(2):
        result = subprocess.run([*command, "--input", demo.path], capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.stdout.split() == demo.words
    assert "recognizer.frontend.filterbank" in imported
    assert not imported & {"python_speech_features", "scipy.fftpack", "scipy.linalg", "scipy.cluster"}


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize("hertz", [110, 150, 220, 330])
def test_pitch_goes_round_once_in_an_octave(rate, hertz):
    time = np.arange(rate // 5) / rate
    buzz = sum(np.sin(2 * np.pi * n * hertz * time) / n for n in range(1, 12)).astype("f4")
    point = complex(*Filterbank(rate).feed(buzz)[5, CHANNELS:])
    assert abs(np.angle(point / np.exp(2j * np.pi * np.log2(hertz / 80)))) < 0.25
