import numpy as np

from recognizer.frontend.convolution import in_blocks
from recognizer.frontend.features import DESCRIPTION, DIMENSIONS, SPEECH
from recognizer.frontend.tape import CHUNK, HISTORY, Tape

PROJECTION = np.random.default_rng(0).normal(size=(DESCRIPTION, DIMENSIONS)).astype("f4")


def taped(descriptions):
    tape = Tape(in_blocks(np.pad(PROJECTION, ((0, 1), (0, 0)))))
    for first in range(0, len(descriptions), CHUNK):
        tape.append(descriptions[first : first + CHUNK])
    return tape


def test_sounds_and_lulls_are_found():
    descriptions = np.zeros((110, DESCRIPTION), "f4")
    descriptions[50:65, SPEECH] = 1
    tape = taped(descriptions)
    assert tape.next_audible(20, 110) == 50
    assert tape.next_lull(50, 110, 10) == 74
    assert tape.next_audible(70, 110) == 110


def test_its_history_outlasts_the_buffer():
    descriptions = np.random.default_rng(1).normal(size=(3001, DESCRIPTION)).astype("f4")
    tape = taped(descriptions)
    assert np.array_equal(tape.descriptions(tape.end - HISTORY, tape.end), descriptions[-HISTORY:])
    assert np.allclose(tape.features(tape.end - HISTORY, tape.end), descriptions[-HISTORY:] @ PROJECTION, atol=1e-4)
