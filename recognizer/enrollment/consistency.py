"""Whether a new take is like the earlier takes of its words."""

import functools

import numpy as np

from recognizer.errors import ProfileError
from recognizer.frontend.background import load_background
from recognizer.frontend.pipeline import extract
from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.search.dtw import dtw
from recognizer.templating.endpoints import trim
from recognizer.templating.repetitions import ALIKE

_FELLOWS, _OTHERS = 5, 150
"""The latest takes that are compared."""
_MUCH_NEARER = 0.8


class TakeChecker:
    def __init__(self, store: Store) -> None:
        self._store, self._token = store, functools.lru_cache(2 * _OTHERS)(self._read)

    def doubt(self, take: Take) -> str | None:
        """What is wrong with a stored take, if anything seems to be."""
        earlier = [other for other in self._store.takes() if other != take and other.words]
        if not (fellows := [other for other in earlier if other.words == take.words][-_FELLOWS:]):
            return None
        own = min(self._distance(take, fellow) for fellow in fellows)
        others = (
            (self._distance(take, other), other.words) for other in earlier[-_OTHERS:] if other.words != take.words
        )
        distance, words = min(others, default=(np.inf, ()))
        if distance < min(ALIKE, _MUCH_NEARER * own):
            return f"that sounded more like {' '.join(words)!r}"
        return f"that sounded unlike the earlier {' '.join(take.words)!r}" if ALIKE < own < np.inf else None

    def _distance(self, a: Take, b: Take) -> float:
        try:
            return dtw(self._token(a), self._token(b)).distance
        except ProfileError:  # a damaged take is named when the profile is next loaded
            return np.inf

    def _read(self, take: Take) -> np.ndarray:
        frames, start, end = trim(extract(*self._store.audio(take)))
        return frames[start:end] @ load_background().projection
