import numpy as np
import pytest

from recognizer.matchers.ele.quantiser import Codebook, Quantiser, objects_of

CODEBOOK = Codebook(np.float32([[0], [10], [20]]), np.array([7, 8, 9]), np.array([0.0, 0, 4]), 1.0)


def test_steady_frames_are_dropped_but_not_for_long():
    assert objects_of(CODEBOOK, np.float32([[0], [0.5], [10], [10], [10], [10]])) == [7, 8, 8]


def test_a_biased_vector_must_be_that_much_nearer():
    assert objects_of(CODEBOOK, np.float32([[16], [18]])) == [8, 9]


@pytest.mark.parametrize("taken", [1, 2, 5])
def test_frames_that_were_not_taken_leave_no_trace(taken):
    frames = np.random.default_rng(0).normal(0, 1, (100, 1)).cumsum(axis=0).astype(np.float32)
    quantiser, objects = Quantiser(1), []
    for first in range(0, len(frames), taken):
        some = quantiser.objects(CODEBOOK, frames[first:])[:taken]
        quantiser.move_past(frames[first:], some)
        objects += some.tolist()
    assert objects == Quantiser(1).objects(CODEBOOK, frames).tolist()
