"""A profile as it would be after a change, so that the change can be tried before anything is written."""

from collections.abc import Collection, Mapping

import numpy as np

from recognizer.audio.samples import Samples
from recognizer.profile.cache import Cache
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording, Take


class _ReadOnlyCache(Cache):
    def save(self, name: str, key: str, arrays: Mapping[str, np.ndarray], sources: Collection[str] = ()) -> None:
        """Keep nothing, since it may come of audio that is never stored."""


class DraftStore(Store):
    """A store to build templates from. It has these `takes`, of which the `new` ones lie in memory, by their ids."""

    def __init__(self, store: Store, takes: Collection[Take], new: Mapping[str, Recording]) -> None:
        super().__init__(store.folder)
        self.cache, self._takes, self._new = _ReadOnlyCache(store.cache.folder), tuple(takes), new

    def takes(self) -> tuple[Take, ...]:
        return self._takes

    def audio(self, take: Take) -> tuple[Samples, int]:
        return (new.samples, new.rate) if (new := self._new.get(take.id)) else super().audio(take)
