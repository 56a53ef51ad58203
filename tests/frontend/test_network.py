"""The Numba network against PyTorch, which trains it."""

import numpy as np
import pytest
import torch
from fit.student import Sizes, Student

from recognizer.audio.files import read_audio
from recognizer.frontend.features import CEPSTRA, DAMAGE, DESCRIPTION, LEARNT, SPEECH, VOICE
from recognizer.frontend.filterbank import spectra
from recognizer.frontend.levelling import levelled
from recognizer.frontend.network import WEIGHTS, Network, Weights


def shipped():
    student, arrays = Student(Sizes()), np.load(WEIGHTS)
    matrices = [arrays["stem"], *arrays["layers"], arrays["head"]]
    for layer, matrix in zip([student.stem, *student.layers, student.head], matrices, strict=True):
        layer.load_state_dict({"weight": torch.tensor(matrix[:-1].T), "bias": torch.tensor(matrix[-1])})
    return student


def another_shape():
    torch.manual_seed(0)
    return Student(Sizes(width=48, stem=5, taps=2, dilations=(7, 1), lookahead=2)).half().float()


@pytest.mark.parametrize("make", [shipped, another_shape])
def test_it_gives_what_pytorch_gives(demo, make):
    student, powers = make(), spectra(*read_audio(demo.path))
    with torch.no_grad():
        theirs = student(torch.from_numpy(levelled(powers))[None])[0]
    speech = theirs[:, SPEECH, None].sigmoid()
    ours = np.empty((len(powers), DESCRIPTION), "f4")
    Network(Weights.of(student.arrays())).describe(powers, ours)
    for part, expected in [
        (LEARNT, torch.nn.functional.normalize(theirs[:, LEARNT]) * speech),
        (CEPSTRA, theirs[:, CEPSTRA]),
        (VOICE, theirs[:, VOICE] * speech),
        (SPEECH, speech[:, 0]),
        (DAMAGE, theirs[:, DAMAGE]),
    ]:
        np.testing.assert_allclose(ours[:, part], expected, atol=0.02)


def test_the_weights_are_small_and_plain():
    assert WEIGHTS.stat().st_size < 4_000_000
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        assert {array.dtype.kind for array in arrays.values()} == {"f", "i"}
