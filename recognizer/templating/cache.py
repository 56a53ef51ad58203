"""The keys under which arrays made from a profile's takes are cached in its folder."""

import functools
import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from recognizer.profile.store import Store
from recognizer.profile.takes import Take
from recognizer.resources import MODELS

_PACKAGE = Path(__file__).parents[1]


def cache_key(takes: Iterable[Take]) -> str:
    """Return a digest that changes with the takes, their words, the shipped models and any of cwr's code."""
    contents = [(take.id, take.words) for take in takes]
    return hashlib.sha256(repr([_code_digest(), contents]).encode()).hexdigest()


def cached_for_take(store: Store, take: Take, name: str, build: Callable[[np.ndarray, int], np.ndarray]) -> np.ndarray:
    """Return `build(samples, rate)` of a take's audio, which is cached as `name` for as long as the take is stored.

    It must depend only on that audio and on cwr's code. A damaged take raises ProfileError, even if it is cached.
    """
    name, key = f"{take.id}.{name}", _code_digest() + store.file_digest(take)
    if saved := store.cache.load(name, key):
        return saved["array"]
    array = build(*store.audio(take))
    store.cache.save(name, key, {"array": array})
    return array


@functools.cache
def _code_digest() -> str:
    """Digest the whole package. What is cached depends on much of it, from reading audio to each matcher's tables,
    and a list of those parts would fall out of date unnoticed."""
    digest = hashlib.sha256()
    for file in [*sorted(_PACKAGE.rglob("*.py")), *sorted(MODELS.glob("*.npz"))]:
        digest.update(file.read_bytes())
    return digest.hexdigest()
