"""The encoder, against the outputs of Transformers that scripts/whisper_reference.py has stored."""

from pathlib import Path

import numpy as np
import pytest

from recognizer.second_pass.embedding import LONGEST_WORD, hidden_states
from recognizer.second_pass.weights import load_encoder
from recognizer.second_pass.whisper import WIDTH, log_mel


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
@pytest.mark.parametrize(("seconds", "start", "end"), [(0, 0, 1), (0.1, 0, 20), (5, 9, 9 + LONGEST_WORD)])
def test_silence_and_words_of_any_length_are_embedded(whisper, rate, seconds, start, end):
    word = hidden_states(load_encoder(whisper), np.zeros(round(seconds * rate), np.float32), rate, start, end)
    assert word.frames[word.start : word.end].shape == (end - start, WIDTH)
    assert np.isfinite(word.frames).all()
