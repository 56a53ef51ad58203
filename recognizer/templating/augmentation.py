"""Multi-condition features for enrollment, which make a take resemble the word as it will be heard in use."""

from dataclasses import dataclass

import numpy as np

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.layout import DELTA_MFCC, SPEECH_PROB
from recognizer.frontend.pipeline import extract
from recognizer.templating.endpoints import trim


@dataclass(frozen=True)
class AugmentationConfig:
    """The conditions that are blended into a take's frame vectors."""

    context_frames: int = 25
    """The length of the speech that is put before and after the take."""
    room_weight: float = 0.25
    """How far the vectors are moved towards those of the simulated room."""
    noise_level: float = 0.15
    """The amplitude of the room's white noise, relative to the speech."""
    reverb_level: float = 0.6
    """The amplitude of the room's reverb, relative to the speech."""
    rt60: float = 0.4
    """The seconds in which the reverb decays by 60 dB."""


_CONFIG = AugmentationConfig()


def extract_take(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return a take's (n_frames, VECTOR_SIZE) vectors: a blend of it alone, amid speech, and in a noisy room.

    The take's own end and beginning stand in for the speech around it. A take that is not speech is left as it is,
    since the encoder would take such a sound, repeated, for the room's noise.
    """
    frames, start, end = trim(extract(samples, rate))
    if frames[start:end, SPEECH_PROB].mean() < 0.5:
        return frames
    context = min(_CONFIG.context_frames, end - start)
    hop = rate / FRAME_RATE
    spans = (end - context, end), (start, end), (start, start + context)
    joined = np.concatenate([samples[round(a * hop) : round(b * hop)] for a, b in spans])
    in_context = extract(joined, rate)[context:][: end - start]
    in_room = extract(_add_reverb_and_noise(joined, rate), rate)[context:][: end - start]
    if len(in_context) == end - start:
        speech = frames[start:end]
        speech += (in_context - speech) / 2
        speech[:, : DELTA_MFCC.stop] += _CONFIG.room_weight * (in_room - speech)[:, : DELTA_MFCC.stop]
    return frames


def _add_reverb_and_noise(samples: np.ndarray, rate: int) -> np.ndarray:
    """Simulate one fixed room, whose impulse response is exponentially decaying noise.

    The project's other reverberators cannot be shared with this one. A profile must always give the same templates,
    whereas the second pass and scripts/fit draw a new room for each example. scripts/bench uses recorded impulse
    responses, so that cwr is not measured on the simulation that it was made with.
    """
    size = 1 << (len(samples) + rate // 2).bit_length()
    noise = np.random.default_rng(0).standard_normal(size, np.float32)
    length = round(_CONFIG.rt60 * rate)
    response = noise[:length] * np.logspace(0, -3, length, dtype=np.float32)
    reverb = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(response / np.linalg.norm(response), size))
    room = _CONFIG.reverb_level * reverb + _CONFIG.noise_level * samples.std() * (rate / 16000) ** 0.5 * noise
    return samples + room[: len(samples)].astype(np.float32)
