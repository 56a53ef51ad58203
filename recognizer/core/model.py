"""A profile's templates, from its cache or else from its recordings."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from recognizer.errors import ProfileError
from recognizer.frontend.filterbank import spectra
from recognizer.frontend.voice import Voice
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.training.train import IGNORED, Templates, train

TRAINING_VERSION = 1
"""Raise this with any change to the front end or to training that makes cached templates stale."""


class Model(NamedTuple):
    words: tuple[str, ...]
    templates: Templates


def load_model(store: Store) -> Model:
    takes = store.takes()
    key = hashlib.sha256(repr((TRAINING_VERSION, [(take.id, take.words) for take in takes])).encode()).hexdigest()
    words = words_of(takes)
    if not words:
        raise ProfileError(f"the profile has no words; enroll some with: {store.enroll_command} WORD...")
    if arrays := store.load_cache("templates", key):
        voice = Voice(*(arrays.pop(f"voice.{name}") for name in Voice._fields))
        return Model(words, Templates(voice, **arrays))
    labels = {word: label for label, word in enumerate(words)}
    templates = train([[labels[word] for word in take.words] or [IGNORED] for take in takes], [spectra(*store.audio(take)) for take in takes])
    arrays = templates._asdict()
    arrays |= {f"voice.{name}": np.asarray(value) for name, value in arrays.pop("voice")._asdict().items()}
    store.save_cache("templates", key, arrays)
    return Model(words, templates)
