import numpy as np

from recognizer.frontend.buffer import CHUNK, HISTORY, FeatureBuffer
from recognizer.frontend.convolution import in_blocks
from recognizer.frontend.layout import FEATURE_SIZE, SPEECH_PROB, VECTOR_SIZE

PROJECTION = np.random.default_rng(0).normal(size=(VECTOR_SIZE, FEATURE_SIZE)).astype("f4")


def filled_buffer(vectors):
    buffer = FeatureBuffer(in_blocks(np.pad(PROJECTION, ((0, 1), (0, 0)))))
    for first in range(0, len(vectors), CHUNK):
        buffer.append(vectors[first : first + CHUNK])
    return buffer


def test_activity_and_silence_are_found():
    vectors = np.zeros((110, VECTOR_SIZE), "f4")
    vectors[50:65, SPEECH_PROB] = 1
    buffer = filled_buffer(vectors)
    assert buffer.next_active(20, 110) == 50
    assert buffer.next_silence(50, 110, 10) == 74
    assert buffer.next_active(70, 110) == 110


def test_the_history_survives_when_the_window_slides():
    vectors = np.random.default_rng(1).normal(size=(3001, VECTOR_SIZE)).astype("f4")
    buffer = filled_buffer(vectors)
    assert np.array_equal(buffer.vectors(buffer.end - HISTORY, buffer.end), vectors[-HISTORY:])
    assert np.allclose(buffer.features(buffer.end - HISTORY, buffer.end), vectors[-HISTORY:] @ PROJECTION, atol=1e-4)
