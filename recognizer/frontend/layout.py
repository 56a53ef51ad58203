"""The columns of a frame vector, which is all that the front end reports about 20 ms of audio.

Templates are made by aligning and averaging frame vectors. A speaker's linear *projection* maps a vector to *search
features*, in which plain Euclidean distance suits that speaker. Silence is zero in both.
"""

import functools

import numpy as np

from recognizer.frontend.filterbank import NARROWBAND_CHANNELS

PHONETIC_EMBEDDING = slice(0, 48)
"""An embedding of the speech sound, trained to ignore the speaker and the room. Its norm is `SPEECH_PROB`."""
ENHANCED_MFCC = slice(48, 64)
"""MFCCs of the spectrum after the encoder's mask has reduced noise and reverb. The first, c0, is the mean log power."""
DELTA_MFCC = slice(64, 80)
"""The enhanced MFCCs minus those of two frames earlier."""
SPEAKER_EMBEDDING = slice(80, 110)
"""An embedding of the voice. Only the direction of its sum over many frames is meaningful."""
SPEECH_PROB = 110
"""The probability that someone is speaking."""
DISTORTION = 111
"""The encoder's estimate of how much noise, reverb and the microphone have changed the spectrum."""
ENCODER_OUTPUTS = 112
"""The columns before this one come from the encoder. The rest are measured directly."""
LOG_ENERGY = 112
"""The natural logarithm of the power in the narrowband channels."""
RAW_MFCC = slice(113, 126)
"""MFCCs c1 to c13 of the spectrum before enhancement."""
PITCH = slice(126, 128)
"""The pitch class as (x, y) on a circle that one octave goes round. The radius is the strength of voicing."""
VECTOR_SIZE = 128

LOG_MASK = slice(ENHANCED_MFCC.start, DELTA_MFCC.stop)
"""The enhancement mask, which the encoder gives in place of the MFCCs: a log gain for each narrowband channel."""
FEATURE_SIZE = 64
"""The number of search features in a frame."""
SPECTRAL_FEATURES = 24
"""This many leading search features depend on the MFCCs alone, and so retain the speaker's timbre."""

_PURE_TONE_C0 = 0.5
"""A beep or a whistle fills so few channels that its c0 is little more than this."""


@functools.cache
def dct_matrix() -> np.ndarray:
    """Return the liftered (NARROWBAND_CHANNELS, 16) DCT-II matrix that maps log mel powers to MFCCs.

    It uses only the channels below 4 kHz, so that recordings at any two sample rates can be compared.
    """
    order = np.arange(ENHANCED_MFCC.stop - ENHANCED_MFCC.start)
    basis = np.cos(np.pi * np.outer(np.arange(NARROWBAND_CHANNELS) + 0.5, order) / NARROWBAND_CHANNELS)
    return (basis * np.sqrt(1 + order) / NARROWBAND_CHANNELS).astype(np.float32)


def is_active(frames: np.ndarray) -> np.ndarray:
    """The frame-level VAD: whether a frame holds speech, or another sound that stands out, such as a whistle.

    `frames` is one (VECTOR_SIZE,) vector, or (VECTOR_SIZE, n_frames) with a frame in each column.
    """
    power = frames[ENHANCED_MFCC.start]
    return (frames[SPEECH_PROB] + power / 2 > 0.5) | (power > _PURE_TONE_C0)
