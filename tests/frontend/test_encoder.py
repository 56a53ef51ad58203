"""The Numba network against PyTorch, which trains it."""

import numpy as np
import pytest
import torch
from fit.student import Sizes, Student, restored

from recognizer.audio.files import read_audio
from recognizer.frontend.encoder import ENCODER_WEIGHTS, Encoder, EncoderWeights
from recognizer.frontend.filterbank import mel_power
from recognizer.frontend.layout import (
    DELTA_MFCC,
    DISTORTION,
    ENHANCED_MFCC,
    PHONETIC_EMBEDDING,
    SPEAKER_EMBEDDING,
    SPEECH_PROB,
    VECTOR_SIZE,
)
from recognizer.frontend.normalization import normalized


def shipped():
    student, arrays = Student(Sizes()), np.load(ENCODER_WEIGHTS)
    matrices = [arrays["stem"], *arrays["ups"], *arrays["downs"], arrays["head"]]
    for layer, matrix in zip([student.stem, *student.ups, *student.downs, student.head], matrices, strict=True):
        weight = torch.tensor(matrix[:-1]).view(1, -1, layer.in_channels, layer.out_channels).permute(3, 2, 0, 1)
        layer.load_state_dict({"weight": weight, "bias": torch.tensor(matrix[-1])})
    return student


def another_shape():
    torch.manual_seed(0)
    return Student(Sizes(width=48, inner=32, stem=5, dilations=(7, 1), lookahead=2)).half().float()


@pytest.mark.parametrize("make", [shipped, another_shape])
def test_it_gives_what_pytorch_gives(demo, make):
    student, powers = make(), mel_power(*read_audio(demo.path))
    inputs = torch.from_numpy(normalized(powers))
    with torch.no_grad():
        theirs = student(inputs[None])[0]
    late = student.sizes.lookahead
    cepstra = restored(inputs[:-late], theirs[late:])
    speech = theirs[:, SPEECH_PROB, None].sigmoid()
    ours = np.empty((len(powers), VECTOR_SIZE), "f4")
    Encoder(EncoderWeights.of(student.arrays())).encode(powers, ours)
    for part, expected in [
        (PHONETIC_EMBEDDING, torch.nn.functional.normalize(theirs[:, PHONETIC_EMBEDDING]) * speech),
        (SPEAKER_EMBEDDING, theirs[:, SPEAKER_EMBEDDING] * speech),
        (SPEECH_PROB, speech[:, 0]),
        (DISTORTION, theirs[:, DISTORTION]),
    ]:
        np.testing.assert_allclose(ours[:, part], expected, atol=0.02)
    np.testing.assert_allclose(ours[late:, ENHANCED_MFCC], cepstra, atol=0.03)
    np.testing.assert_allclose(ours[late + 2 :, DELTA_MFCC], cepstra[2:] - cepstra[:-2], atol=0.03)


def test_the_weights_are_small_and_plain():
    assert ENCODER_WEIGHTS.stat().st_size < 4_000_000
    with np.load(ENCODER_WEIGHTS, allow_pickle=False) as arrays:
        assert {array.dtype.kind for array in arrays.values()} == {"f", "i"}
