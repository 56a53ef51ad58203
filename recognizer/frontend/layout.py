"""What the front end says of each frame: a *description*, of which the search compares the first part.

Everything that is learnt from takes is made of descriptions, by aligning and averaging them. A *projection* takes a
description to a *feature* frame, in which plain Euclidean distance suits the speaker. Silence is zero in both.
"""

import functools

import numpy as np

from recognizer.frontend.filterbank import NARROWBAND_CHANNELS

PHONETIC_EMBEDDING = slice(0, 48)
"""Which sound of speech this is, whoever says it and wherever. Its length is `SPEECH_PROB`."""
ENHANCED_MFCC = slice(48, 64)
"""Of the spectrum once the network has turned down the noise and echo in it. The first is its mean log power."""
DELTA_MFCC = slice(64, 80)
"""The cepstra less those of two frames before."""
SPEAKER_EMBEDDING = slice(80, 110)
"""Whose voice it is. Only the direction of a sum over many frames means anything."""
SPEECH_PROB = 110
"""The probability that someone is speaking."""
DISTORTION = 111
"""How far noise, echo and the microphone have changed the spectrum."""
ENCODER_OUTPUTS = 112
"""The network gives all of the above. The rest is plain measurement."""
LOG_ENERGY = 112
"""The logarithm of the power."""
RAW_MFCC = slice(113, 126)
"""The cepstra after the first, as heard."""
PITCH = slice(126, 128)
"""A point on the circle of an octave."""
VECTOR_SIZE = 128

LOG_MASK = slice(ENHANCED_MFCC.start, DELTA_MFCC.stop)
"""The enhancement mask, which the encoder gives in place of the MFCCs: a log gain for each narrowband channel."""
FEATURE_SIZE, SPECTRAL_FEATURES = 64, 24
"""The width of a search frame. Its first `SPECTRAL_FEATURES` come of the MFCCs alone, and so keep the voice."""

_PURE_TONE = 0.5
"""A beep or a whistle fills so few channels that its first cepstrum is little more than this."""


@functools.cache
def dct_matrix() -> np.ndarray:
    """The liftered DCT from narrowband log powers to MFCCs. Any two sample rates can be compared within that band."""
    order = np.arange(ENHANCED_MFCC.stop - ENHANCED_MFCC.start)
    waves = np.cos(np.pi * np.outer(np.arange(NARROWBAND_CHANNELS) + 0.5, order) / NARROWBAND_CHANNELS)
    return (waves * np.sqrt(1 + order) / NARROWBAND_CHANNELS).astype(np.float32)


def is_active(frames: np.ndarray) -> np.ndarray:
    """Whether a description holds speech, or some other sound that stands out. Many must come as columns."""
    power = frames[ENHANCED_MFCC.start]
    return (frames[SPEECH_PROB] + power / 2 > 0.5) | (power > _PURE_TONE)
