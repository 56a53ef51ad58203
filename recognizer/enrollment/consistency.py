"""Outlier checks for a new take, so that a slip of the tongue or another voice is noticed before it does harm."""

import functools
from dataclasses import dataclass

import numpy as np

from recognizer.audio.samples import Samples
from recognizer.errors import ProfileError
from recognizer.frontend.background import load_background
from recognizer.frontend.layout import SPEECH_PROB
from recognizer.frontend.pipeline import extract
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, Take, identify
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import trim
from recognizer.templating.model import TemplateModel
from recognizer.templating.repetitions import ALIKE


@dataclass(frozen=True)
class ConsistencyConfig:
    own_takes: int = 5
    """How many of the latest takes with the same transcript are compared with a new one."""
    other_takes: int = 150
    """How many of the profile's latest takes are searched for a nearer one with another transcript."""
    competitor_ratio: float = 0.8
    """Another transcript is suspected if its distance is below this fraction of the distance to the take's own."""
    lesson_distance: float = 2.2
    """Of the training speakers' takes, fewer than 1 in 20 lie this far from their word, or this near to another."""


_CONFIG = ConsistencyConfig()


class TakeChecker:
    """Compares a new take with the earlier takes of a profile by DTW. It needs no templates, and caches features."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._features = functools.lru_cache(2 * _CONFIG.other_takes)(self._extract)

    def warning(self, take: Take) -> str | None:
        """Return a message for the user if a stored take seems to hold something other than its transcript."""
        return self._warning(take, self._features(take), ALIKE)

    def lesson_warning(self, recording: Recording) -> str | None:
        """The same for a word that was misheard, and so is bound to be somewhat unlike its takes."""
        take = recording.as_take(identify(recording.samples, recording.rate), recording.words)
        return self._warning(take, _features_of(recording.samples, recording.rate), _CONFIG.lesson_distance)

    def _warning(self, take: Take, features: np.ndarray | None, farthest: float) -> str | None:
        def distance_to(other: Take) -> float:
            theirs = self._features(other)
            return np.inf if features is None or theirs is None else dtw(features, theirs).distance

        earlier = [other for other in self._store.takes() if other.words and not _is_same_audio(take, other)]
        same = [other for other in earlier if other.words == take.words][-_CONFIG.own_takes :]
        if not same:
            return None
        own = min(map(distance_to, same))
        competitors = [other for other in earlier[-_CONFIG.other_takes :] if other.words != take.words]
        distance, words = min(((distance_to(other), other.words) for other in competitors), default=(np.inf, ()))
        if distance < min(ALIKE, _CONFIG.competitor_ratio * own):
            return f"that sounded more like {' '.join(words)!r}"
        return f"that sounded unlike the earlier {' '.join(take.words)!r}" if farthest < own < np.inf else None

    def _extract(self, take: Take) -> np.ndarray | None:
        try:
            return _features_of(*self._store.audio(take))
        except ProfileError:  # a damaged take is named when the profile is next loaded
            return None


def is_other_voice(model: TemplateModel, samples: Samples, rate: int) -> bool:
    """Whether some speech is so unlike a profile's that it may be somebody else's."""
    frames, start, end = trim(extract(samples, rate))
    is_speech = frames[start:end, SPEECH_PROB].max() > 0.5  # a hiss or a whistle has no voice to go by
    return bool(is_speech and not model.speaker_id.is_like(frames[start:end]))


def _is_same_audio(take: Take, other: Take) -> bool:
    return take == other or (take.utterance is not None and take.utterance == other.utterance)


def _features_of(samples: Samples, rate: int) -> np.ndarray:
    frames, start, end = trim(extract(samples, rate))
    return frames[start:end] @ load_background().projection
