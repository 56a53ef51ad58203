"""The confidence features of a word's context: the sound on each side of it, and the words that were proposed there.

None of it reaches back more than a few seconds, so nothing that happened earlier can mislead the verifier.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEAKER_EMBEDDING, SPEECH_PROB
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import cosine, largest, smallest


class ContextConfig(NamedTuple):
    """Changing any of these needs the confidence model to be fitted again."""

    left_frames: int = 100
    """How far before a word the context reaches."""
    right_frames: int = 12
    neighbours: int = 4
    """How many earlier hypotheses count."""
    as_loud: float = 3.0
    """Speech counts in full down to this log power, 13 dB, under the word's peak."""
    decay_frames: int = 40
    """The pause over which a neighbour's weight falls to 1/e."""
    max_logit: float = 8.0


CONTEXT = ContextConfig()

_NAMES = (
    "speech_before_60ms",  # the mean speech probability over that time
    "speech_before_300ms",
    "speech_before_2s",
    "loud_speech_before_300ms",  # the same for speech that is about as loud as the word
    "loud_speech_before_2s",
    "loud_speech_after_40ms",  # these two count what has not been decoded yet as silence
    "loud_speech_after_240ms",
    "right_context_fraction",  # how much of those 240 ms has been decoded
    "peak_level_deficit",  # how much louder than the word the loudest recent speech was
    "peak_to_floor",  # how far the word stands above the quietest recent frame
    "recent_speech",  # log of the recent frames of speech as loud as the word, its own included
    "recent_speaker_cosine",  # between the speaker embedding of all that speech and the profile's
    "uncovered_speech",  # log of the frames of it that no hypothesis covers
    "uncovered_speech_near",  # the same, with the latest counting most
    "spotting",  # 1 if words are being spotted in running speech
)
CONTEXT_FEATURES = np.dtype([(name, "f4") for name in _NAMES])
"""A record that a kernel fills in by name, and that the confidence model reads as a vector."""
NEIGHBOUR_FEATURES = (
    "word_logit",
    "previous_weight",
    "previous_adjacency",
    "next_weight",
    "next_doubt",
    "next_adjacency",
    "earlier_weight",  # these two are sums over all the earlier hypotheses
    "earlier_doubt",
)
"""The names of what `neighbour_features` returns."""


class Neighbour(NamedTuple):
    """A hypothesis as its neighbours see it. `start` and `end` are frames."""

    start: int
    end: int
    level: float
    """The log power of its loudest frame."""
    logit: float
    """Log odds that it is correct, from its own features alone."""


class ContextFeatureExtractor:
    """Measures the `CONTEXT_FEATURES`. Not thread-safe: make one for each stream."""

    def __init__(self, speaker_embedding: np.ndarray) -> None:
        self._speaker, self._recent_speaker = speaker_embedding, np.zeros_like(speaker_embedding)
        self._record = np.zeros(1, CONTEXT_FEATURES)
        self._vector = self._record.view("f4")

    def extract(self, vectors: np.ndarray, first: int, words: Sequence[Neighbour], spotting: bool) -> np.ndarray:
        """The features of the last of `words`, as a vector. `vectors` (n, VECTOR_SIZE) begin at frame `first`."""
        spans = np.array([word[:2] for word in words]) - first
        _measure(vectors, spans, spotting, self._speaker, self._recent_speaker, self._record)
        return self._vector.copy()


def neighbour_features(earlier: Sequence[Neighbour], word: Neighbour, following: Neighbour | None) -> list[float]:
    """The `NEIGHBOUR_FEATURES`: what the nearest hypothesis on each side says for a word, and all the earlier ones."""
    weight = doubt = adjacency = earlier_weight = earlier_doubt = 0.0
    for other in earlier:
        weight, doubt, adjacency = _neighbour(other, word, word.start - other.end)
        earlier_weight, earlier_doubt = earlier_weight + weight, earlier_doubt + doubt
    after = _neighbour(following, word, following.start - word.end) if following else (0.0, 0.0, 0.0)
    return [clip_logit(word.logit), weight, adjacency, *after, earlier_weight, earlier_doubt]


def _neighbour(other: Neighbour, word: Neighbour, gap: int) -> tuple[float, float, float]:
    """A neighbour's weight, doubt and adjacency. One that is faint and scores badly is somebody else."""
    if gap >= CONTEXT.left_frames:
        return 0.0, 0.0, 0.0
    weight = math.exp(min(0, other.level - word.level + CONTEXT.as_loud / 2) - max(0, gap) / CONTEXT.decay_frames)
    return weight, weight * min(clip_logit(other.logit), 0), math.exp(-max(0, gap) / 3)


def clip_logit(logit: float) -> float:
    """Bound a logit, so that no single word outweighs all else."""
    return min(max(logit, -CONTEXT.max_logit), CONTEXT.max_logit)


@kernel
def _measure(
    frames: np.ndarray, spans: np.ndarray, spotting: bool, speaker: np.ndarray, recent: np.ndarray, record: np.ndarray
) -> None:
    start, end = max(0, spans[-1, 0]), max(1, spans[-1, 1])
    features, peak, amount = record[0], largest(frames[start:end, LOG_ENERGY]), 0.0
    features.spotting, features.peak_level_deficit, recent[:] = spotting, 0, 0
    features.uncovered_speech = _uncovered(frames, spans, peak, CONTEXT.decay_frames)
    features.uncovered_speech_near = _uncovered(frames, spans, peak, CONTEXT.decay_frames // 5)
    before, after = frames[:start][::-1], frames[end:]
    features.speech_before_60ms, _ = _speech(before, 3, peak)
    features.speech_before_300ms, features.loud_speech_before_300ms = _speech(before, 15, peak)
    features.speech_before_2s, features.loud_speech_before_2s = _speech(before, CONTEXT.left_frames, peak)
    _, features.loud_speech_after_40ms = _speech(after, 2, peak)
    _, features.loud_speech_after_240ms = _speech(after, CONTEXT.right_frames, peak)
    features.right_context_fraction = min(len(after), CONTEXT.right_frames) / CONTEXT.right_frames
    features.peak_to_floor = min(peak - smallest(frames[:, LOG_ENERGY]), 10)
    for j, frame in enumerate(frames):
        weight = _loudness(frame, peak) * np.exp(-max(0, start - j) / CONTEXT.decay_frames)
        amount += weight * frame[SPEECH_PROB]
        features.peak_level_deficit = max(
            features.peak_level_deficit, min(frame[LOG_ENERGY] - peak, 6) * frame[SPEECH_PROB]
        )
        embedding = frames[j, SPEAKER_EMBEDDING]
        for k in range(len(recent)):
            recent[k] += np.float32(weight) * embedding[k]
    features.recent_speech, features.recent_speaker_cosine = np.log1p(amount), cosine(recent, speaker)


@inlined
def _uncovered(frames: np.ndarray, spans: np.ndarray, peak: float, decay: int) -> float:
    """Log of the speech between the `spans`. If all the neighbours are there, what precedes them may be covered."""
    amount, start = 0.0, max(0, spans[0, 0]) if len(spans) > CONTEXT.neighbours else 0
    for n in range(len(spans)):
        for j in range(start, spans[n, 0]):
            amount += frames[j, SPEECH_PROB] * _loudness(frames[j], peak) * np.exp((j - spans[-1, 0]) / decay)
        start = max(0, spans[n, 1])
    return np.log1p(amount)


@inlined
def _speech(frames: np.ndarray, count: int, peak: float) -> tuple[float, float]:
    speech = loud = 0.0
    for frame in frames[:count]:
        speech, loud = speech + frame[SPEECH_PROB], loud + frame[SPEECH_PROB] * _loudness(frame, peak)
    return speech / count, loud / count


@inlined
def _loudness(frame: np.ndarray, peak: float) -> float:
    excess = np.float32(frame[LOG_ENERGY] - peak + CONTEXT.as_loud)
    return 1.0 if excess >= 0 else np.exp(excess)
