"""The encoder, against the outputs of Transformers that scripts/whisper_reference.py has stored."""

from pathlib import Path

import numpy as np
import pytest

from recognizer.second_pass.weights import FILE_NAME, load_encoder, read_tensors
from recognizer.second_pass.whisper import WIDTH, _positions, log_mel


@pytest.fixture
def reference():
    with np.load(Path(__file__).with_name("reference.npz")) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}


def test_the_log_mel_spectrum_is_whispers(reference):
    np.testing.assert_allclose(log_mel(reference["samples"]), reference["mel"], atol=2e-3)


def test_the_hidden_states_are_whispers(whisper, reference):
    errors = load_encoder(whisper).encode(reference["samples"]) - reference["states"]
    assert (np.linalg.norm(errors, axis=1) / np.linalg.norm(reference["states"], axis=1)).max() < 0.01


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
@pytest.mark.parametrize("frames", [1, 401, 900])
def test_silence_of_any_length_is_embedded(whisper, rate, frames):
    states = load_encoder(whisper).embed(np.zeros(frames * rate // 50 + rate // 1000, np.float32), rate)
    assert states.shape == (frames, WIDTH)
    assert np.isfinite(states).all()


def test_the_computed_positions_are_the_published_ones(whisper):
    published = read_tensors(whisper / FILE_NAME)["embed_positions.weight"]
    np.testing.assert_allclose(_positions()[: len(published)], published, atol=1e-3)
