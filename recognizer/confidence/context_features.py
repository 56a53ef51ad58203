"""The confidence features of a word's context: the sound on each side of it, and the words that were proposed there.

None of it reaches back more than a few seconds, so nothing that happened earlier can mislead the verifier.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import LOG_ENERGY, SPEECH_PROB
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.reductions import largest, smallest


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
_ANY_LEVEL = -1e3
"""A peak beside which all speech is loud."""

_NAMES = (
    "speech_before_60ms",  # the mean speech probability over that time
    "speech_before_300ms",
    "speech_before_2s",
    "loud_speech_after_40ms",  # the same for speech that is about as loud as the word
    "loud_speech_after_240ms",
    "right_context_fraction",  # how much of those 240 ms has been decoded; the rest counts as silence
    "peak_level_deficit",  # how much louder than the word the loudest recent speech was
    "peak_to_floor",  # how far the word stands above the quietest recent frame
    "uncovered_speech",  # log of the recent frames of speech as loud as the word that no hypothesis covers
    "uncovered_speech_near",  # the same, with the latest counting most
    "spotting",  # 1 if words are being spotted in running speech
)
CONTEXT_FEATURES = np.dtype([(name, "f4") for name in _NAMES])
"""A record that a kernel fills in by name, and that the confidence model reads as a vector."""
NEIGHBOUR_FEATURES = (
    "word_logit",
    "next_weight",
    "next_doubt",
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


def context_features(vectors: np.ndarray, first: int, words: Sequence[Neighbour], spotting: bool) -> np.ndarray:
    """The `CONTEXT_FEATURES` of the last of `words`, as a vector. `vectors` (n, VECTOR_SIZE) begin at frame `first`."""
    vector = np.zeros(len(_NAMES), np.float32)
    _measure(vectors, np.array([word[:2] for word in words]) - first, spotting, vector.view(CONTEXT_FEATURES))
    return vector


def neighbour_features(earlier: Sequence[Neighbour], word: Neighbour, following: Neighbour | None) -> list[float]:
    """The `NEIGHBOUR_FEATURES`: what the next hypothesis says for a word, and all the earlier ones."""
    before = [_neighbour(other, word, word.start - other.end) for other in earlier]
    after = _neighbour(following, word, following.start - word.end) if following else (0.0, 0.0)
    return [clip_logit(word.logit), *after, *map(sum, zip((0.0, 0.0), *before, strict=True))]


def _neighbour(other: Neighbour, word: Neighbour, gap: int) -> tuple[float, float]:
    """A neighbour's weight and doubt. One that is faint and scores badly is somebody else."""
    if gap >= CONTEXT.left_frames:
        return 0.0, 0.0
    weight = math.exp(min(0, other.level - word.level + CONTEXT.as_loud / 2) - max(0, gap) / CONTEXT.decay_frames)
    return weight, weight * min(clip_logit(other.logit), 0)


def clip_logit(logit: float) -> float:
    """Bound a logit, so that no single word outweighs all else."""
    return min(max(logit, -CONTEXT.max_logit), CONTEXT.max_logit)


@kernel
def _measure(frames: np.ndarray, spans: np.ndarray, spotting: bool, record: np.ndarray) -> None:
    start, end = max(0, spans[-1, 0]), max(1, spans[-1, 1])
    features, peak = record[0], largest(frames[start:end, LOG_ENERGY])
    features.spotting = spotting
    features.uncovered_speech = _uncovered(frames, spans, peak, CONTEXT.decay_frames)
    features.uncovered_speech_near = _uncovered(frames, spans, peak, CONTEXT.decay_frames // 5)
    before, after = frames[:start][::-1], frames[end:]
    features.speech_before_60ms = _speech(before, 3, _ANY_LEVEL)
    features.speech_before_300ms = _speech(before, 15, _ANY_LEVEL)
    features.speech_before_2s = _speech(before, CONTEXT.left_frames, _ANY_LEVEL)
    features.loud_speech_after_40ms = _speech(after, 2, peak)
    features.loud_speech_after_240ms = _speech(after, CONTEXT.right_frames, peak)
    features.right_context_fraction = min(len(after), CONTEXT.right_frames) / CONTEXT.right_frames
    features.peak_to_floor = min(peak - smallest(frames[:, LOG_ENERGY]), 10)
    for frame in frames:
        deficit = min(frame[LOG_ENERGY] - peak, 6) * frame[SPEECH_PROB]
        features.peak_level_deficit = max(features.peak_level_deficit, deficit)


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
def _speech(frames: np.ndarray, count: int, peak: float) -> float:
    speech = 0.0
    for frame in frames[:count]:
        speech += frame[SPEECH_PROB] * _loudness(frame, peak)
    return speech / count


@inlined
def _loudness(frame: np.ndarray, peak: float) -> float:
    excess = np.float32(frame[LOG_ENERGY] - peak + CONTEXT.as_loud)
    return 1.0 if excess >= 0 else np.exp(excess)
