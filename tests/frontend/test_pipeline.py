import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recognizer.audio.files import read_audio
from recognizer.frontend.encoder import Encoder
from recognizer.frontend.layout import DELTA_MFCC, SPEECH_PROB
from recognizer.frontend.pipeline import FeatureExtractor, extract

RATE = 16000


def hiss(seconds, level):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE)).astype("f4")


@pytest.fixture(scope="module")
def speech(demo):
    """It begins with a pause long enough for the encoder to be skipped."""
    samples = np.pad(read_audio(demo.path)[0][: 2 * RATE], (3 * RATE, RATE))
    return samples + hiss(6, 0.0005)


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 6 * RATE), max_size=30))
def test_any_chunking_gives_the_same_vectors(speech, cuts):
    extractor = FeatureExtractor(RATE)
    pieces = [*map(extractor.feed, np.split(speech, sorted(cuts))), extractor.finish()]
    assert np.array_equal(np.concatenate(pieces), extract(speech, RATE))


@pytest.mark.parametrize("gain", [1 / 64, 8])
def test_level_changes_nothing(speech, gain):
    assert np.allclose(
        extract(speech * gain, RATE)[:, : DELTA_MFCC.stop], extract(speech, RATE)[:, : DELTA_MFCC.stop], atol=1e-3
    )


def test_it_says_when_someone_speaks(speech):
    speaking = extract(speech, RATE)[:, SPEECH_PROB] > 0.5
    assert len(speaking) == 300
    assert not speaking[:150].any()
    assert not speaking[255:].any()
    assert speaking[150:250].sum() > 35


@pytest.mark.parametrize("level", [0, 0.001, 0.1])
def test_the_encoder_is_skipped_in_steady_noise(monkeypatch, level):
    frames = []
    monkeypatch.setattr(Encoder, "encode", lambda _, powers, __: frames.append(len(powers)))
    assert len(extract(hiss(60, level), RATE)) == 3000
    assert sum(frames) < 300
