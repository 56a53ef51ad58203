"""The Numba encoder against stored outputs of PyTorch. scripts/encoder_reference.py makes them."""

from pathlib import Path

import numpy as np
import pytest

from recognizer.frontend import layout
from recognizer.frontend.encoder import ENCODER_WEIGHTS, Encoder, EncoderWeights

REFERENCE = Path(__file__).parent / "reference"


def read(path):
    with np.load(path) as arrays:
        return dict(arrays)


@pytest.mark.parametrize(
    ("weights_file", "outputs_file"),
    [(ENCODER_WEIGHTS, "shipped_outputs.npz"), (REFERENCE / "random_weights.npz", "random_outputs.npz")],
    ids=["shipped", "another shape"],
)
def test_it_gives_what_pytorch_gives(weights_file, outputs_file):
    weights = EncoderWeights.of(read(weights_file))
    powers = read(REFERENCE / "input.npz")["powers"]
    expected = read(REFERENCE / outputs_file)
    vectors = np.empty((len(powers), layout.VECTOR_SIZE), "f4")
    Encoder(weights).encode(powers, vectors)

    hint = "if the encoder has been trained anew, run scripts/encoder_reference.py"
    for name, columns in {
        "phonetic_embedding": layout.PHONETIC_EMBEDDING,
        "speaker_embedding": layout.SPEAKER_EMBEDDING,
        "speech_prob": layout.SPEECH_PROB,
        "distortion": layout.DISTORTION,
    }.items():
        np.testing.assert_allclose(vectors[:, columns], expected[name], atol=0.02, err_msg=hint)
    mfcc = expected["mfcc"].astype("f4")
    np.testing.assert_allclose(vectors[weights.lookahead :, layout.ENHANCED_MFCC], mfcc, atol=0.03)
    np.testing.assert_allclose(vectors[weights.lookahead + 2 :, layout.DELTA_MFCC], mfcc[2:] - mfcc[:-2], atol=0.03)


def test_the_weights_are_small_and_plain():
    assert ENCODER_WEIGHTS.stat().st_size < 4_000_000
    with np.load(ENCODER_WEIGHTS, allow_pickle=False) as arrays:
        assert {array.dtype.kind for array in arrays.values()} == {"f", "i"}
