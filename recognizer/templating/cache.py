"""The keys under which arrays made from a profile's takes are cached in its folder."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

from recognizer.frontend.background import BACKGROUND_MODEL
from recognizer.frontend.encoder import ENCODER_WEIGHTS
from recognizer.profile.takes import Take

_PACKAGE = Path(__file__).parents[1]


def cache_key(takes: Iterable[Take]) -> str:
    """Return a digest that changes with the takes, their words, the shipped models and any of cwr's code."""
    contents = [(take.id, take.words) for take in takes]
    return hashlib.sha256(repr([_code_digest(), contents]).encode()).hexdigest()


@functools.cache
def _code_digest() -> str:
    """Digest the whole package. What is cached depends on much of it, from reading audio to each matcher's tables,
    and a list of those parts would fall out of date unnoticed."""
    digest = hashlib.sha256()
    for file in [*sorted(_PACKAGE.rglob("*.py")), ENCODER_WEIGHTS, BACKGROUND_MODEL]:
        digest.update(file.read_bytes())
    return digest.hexdigest()
