import numpy as np
import pytest

from recognizer.audio.samples import check_rate, to_mono
from recognizer.errors import AudioError


@pytest.mark.parametrize(
    "samples",
    [
        np.array([-32768, 0, 16384], "<i2"),
        np.array([-32768, 0, 16384], ">i2"),
        np.array([-(2**31), 0, 2**30], np.int32),
        np.array([0, 128, 192], np.uint8),
        np.array([[-1], [0], [0.5]], np.float16),
        [[-1.0, -1.0], [0.5, -0.5], [1.0, 0.0]],
    ],
)
def test_every_form_gives_the_same_samples(samples):
    mono = to_mono(samples)
    assert mono.dtype == np.float32
    assert mono.tolist() == [-1, 0, 0.5]


@pytest.mark.parametrize("channels", [1, 2, 3, 11])
def test_chunking_changes_nothing(channels):
    frames = np.random.default_rng(0).normal(size=(1000, channels))
    assert np.array_equal(np.concatenate([*map(to_mono, np.split(frames, [0, 1, 8, 321]))]), to_mono(frames))


def test_mono_float32_is_not_copied():
    block = np.zeros(320, np.float32)
    assert to_mono(block) is block


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([0.0, np.nan], "NaN"),
        ([-np.inf], "infinite"),
        ([1e300], "large"),
        (np.zeros((2, 16000)), "frames by channels"),
        (b"\0\0", "1-D array"),
        ([[0.0], [0.0, 1.0]], "1-D array"),
        (np.zeros(3, np.int64), "int16"),
    ],
)
def test_bad_samples_are_named(samples, message):
    with pytest.raises(AudioError, match=message):
        to_mono(samples)


@pytest.mark.parametrize("rate", [8000, 44100.0, np.int64(192000)])
def test_a_rate_becomes_an_int(rate):
    assert type(check_rate(rate)) is int


@pytest.mark.parametrize("rate", [0, 16, 7999, 192001, 16000.5, np.nan, "16000", None])
def test_a_bad_rate_is_named(rate):
    with pytest.raises(AudioError, match="8000 to 192000"):
        check_rate(rate)


def test_too_many_channels_are_named():
    with pytest.raises(AudioError, match="65 channels; keep at most 64"):
        to_mono(np.zeros((100, 65)))
