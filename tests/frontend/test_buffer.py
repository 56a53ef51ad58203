import numpy as np
import pytest

from recognizer.frontend.buffer import CHUNK, FeatureBuffer
from recognizer.frontend.convolution import in_blocks
from recognizer.frontend.layout import FEATURE_SIZE, SPEECH_PROB, VECTOR_SIZE

PROJECTION = np.random.default_rng(0).normal(size=(VECTOR_SIZE, FEATURE_SIZE)).astype("f4")


def filled_buffer(vectors, kept=512):
    buffer = FeatureBuffer(in_blocks(np.pad(PROJECTION, ((0, 1), (0, 0)))))
    for first in range(0, len(vectors), CHUNK):
        buffer.append(vectors[first : first + CHUNK], first - kept)
    return buffer


def test_activity_and_silence_are_found():
    vectors = np.zeros((110, VECTOR_SIZE), "f4")
    vectors[50:65, SPEECH_PROB] = 1
    buffer = filled_buffer(vectors)
    assert buffer.next_active(20, 110) == 50
    assert buffer.next_silence(50, 110, 10) == 74
    assert buffer.next_active(70, 110) == 110


@pytest.mark.parametrize("kept", [100, 2500])
def test_the_window_slides_and_grows_to_hold_what_is_still_needed(kept):
    vectors = np.random.default_rng(1).normal(size=(9001, VECTOR_SIZE)).astype("f4")
    buffer = filled_buffer(vectors, kept)
    assert np.array_equal(buffer.vectors(buffer.end - kept, buffer.end), vectors[-kept:])
    assert np.allclose(buffer.features(buffer.end - kept, buffer.end), vectors[-kept:] @ PROJECTION, atol=1e-4)
    assert len(buffer.vectors(0, buffer.end)) < 2 * kept + 2000
