"""The Numba network against PyTorch, which trains it."""

import numpy as np
import pytest
import torch
from fit.student import Sizes, Student, restored

from recognizer.audio.files import read_audio
from recognizer.frontend.features import CEPSTRA, CHANGES, DAMAGE, DESCRIPTION, LEARNT, SPEECH, VOICE
from recognizer.frontend.filterbank import spectra
from recognizer.frontend.levelling import levelled
from recognizer.frontend.network import WEIGHTS, Network, Weights


def shipped():
    student, arrays = Student(Sizes()), np.load(WEIGHTS)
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
    student, powers = make(), spectra(*read_audio(demo.path))
    inputs = torch.from_numpy(levelled(powers))
    with torch.no_grad():
        theirs = student(inputs[None])[0]
    late = student.sizes.lookahead
    cepstra = restored(inputs[:-late], theirs[late:])
    speech = theirs[:, SPEECH, None].sigmoid()
    ours = np.empty((len(powers), DESCRIPTION), "f4")
    Network(Weights.of(student.arrays())).describe(powers, ours)
    for part, expected in [
        (LEARNT, torch.nn.functional.normalize(theirs[:, LEARNT]) * speech),
        (VOICE, theirs[:, VOICE] * speech),
        (SPEECH, speech[:, 0]),
        (DAMAGE, theirs[:, DAMAGE]),
    ]:
        np.testing.assert_allclose(ours[:, part], expected, atol=0.02)
    np.testing.assert_allclose(ours[late:, CEPSTRA], cepstra, atol=0.03)
    np.testing.assert_allclose(ours[late + 2 :, CHANGES], cepstra[2:] - cepstra[:-2], atol=0.03)


def test_the_weights_are_small_and_plain():
    assert WEIGHTS.stat().st_size < 4_000_000
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        assert {array.dtype.kind for array in arrays.values()} == {"f", "i"}
