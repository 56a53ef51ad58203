"""An outlier check for a new take, so that a slip of the tongue is noticed while the user is still at the prompt."""

import functools
from dataclasses import dataclass

import numpy as np

from recognizer.errors import ProfileError
from recognizer.frontend.background import load_background
from recognizer.frontend.pipeline import extract
from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import trim
from recognizer.templating.repetitions import ALIKE


@dataclass(frozen=True)
class ConsistencyConfig:
    own_takes: int = 5
    """How many of the latest takes with the same transcript are compared with a new one."""
    other_takes: int = 150
    """How many of the profile's latest takes are searched for a nearer one with another transcript."""
    competitor_ratio: float = 0.8
    """Another transcript is suspected if its distance is below this fraction of the distance to the take's own."""


_CONFIG = ConsistencyConfig()


class TakeChecker:
    """Compares a new take with the earlier takes of a profile by DTW. It needs no templates, and caches features."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._features = functools.lru_cache(2 * _CONFIG.other_takes)(self._extract)

    def warning(self, take: Take) -> str | None:
        """Return a message for the user if a stored take seems to hold something other than its transcript."""
        earlier = [other for other in self._store.takes() if other != take and other.words]
        same = [other for other in earlier if other.words == take.words][-_CONFIG.own_takes :]
        if not same:
            return None
        own = min(self._distance(take, other) for other in same)
        competitors = [other for other in earlier[-_CONFIG.other_takes :] if other.words != take.words]
        distance, words = min(
            ((self._distance(take, other), other.words) for other in competitors), default=(np.inf, ())
        )
        if distance < min(ALIKE, _CONFIG.competitor_ratio * own):
            return f"that sounded more like {' '.join(words)!r}"
        return f"that sounded unlike the earlier {' '.join(take.words)!r}" if ALIKE < own < np.inf else None

    def _distance(self, a: Take, b: Take) -> float:
        try:
            return dtw(self._features(a), self._features(b)).distance
        except ProfileError:  # a damaged take is named when the profile is next loaded
            return np.inf

    def _extract(self, take: Take) -> np.ndarray:
        frames, start, end = trim(extract(*self._store.audio(take)))
        return frames[start:end] @ load_background().projection
