"""What the front end says of each frame: a *description*, of which the search compares the first part.

Everything that is learnt from takes is made of descriptions, by aligning and averaging them. A *projection* takes a
description to a *feature* frame, in which plain Euclidean distance suits the speaker. Silence is zero in both.
"""

import functools

import numpy as np

from recognizer.frontend.filterbank import NARROW

LEARNT = slice(0, 48)
"""Which sound of speech this is, whoever says it and wherever. Its length is `SPEECH`."""
CEPSTRA = slice(48, 64)
"""Of the spectrum once the network has turned down the noise and echo in it. The first is its mean log power."""
CHANGES = slice(64, 80)
"""The cepstra less those of two frames before."""
VOICE = slice(80, 110)
"""Whose voice it is. Only the direction of a sum over many frames means anything."""
SPEECH = 110
"""The probability that someone is speaking."""
DAMAGE = 111
"""How far noise, echo and the microphone have changed the spectrum."""
OUTPUTS = 112
"""The network gives all of the above. The rest is plain measurement."""
LEVEL = 112
"""The logarithm of the power."""
COLOUR = slice(113, 126)
"""The cepstra after the first, as heard."""
PITCH = slice(126, 128)
"""A point on the circle of an octave."""
DESCRIPTION = 128

GAINS = slice(CEPSTRA.start, CHANGES.stop)
"""What the network really gives in place of `CEPSTRA` and `CHANGES`: a logarithm for each of the `NARROW` channels."""
DIMENSIONS, SPECTRAL = 64, 24
"""Of a feature frame. The first `SPECTRAL` come of the cepstra and their changes alone, and so keep the voice."""

_PURE_TONE = 0.5
"""A beep or a whistle fills so few channels that its first cepstrum is little more than this."""


@functools.cache
def cosines() -> np.ndarray:
    """From `NARROW` log powers to cepstra. These use no more of the spectrum, so that any two rates can be compared."""
    order = np.arange(CEPSTRA.stop - CEPSTRA.start)
    waves = np.cos(np.pi * np.outer(np.arange(NARROW) + 0.5, order) / NARROW)
    return (waves * np.sqrt(1 + order) / NARROW).astype(np.float32)


def audible(frames: np.ndarray) -> np.ndarray:
    """Whether a description holds speech, or some other sound that stands out. Many must come as columns."""
    power = frames[CEPSTRA.start]
    return (frames[SPEECH] + power / 2 > 0.5) | (power > _PURE_TONE)
