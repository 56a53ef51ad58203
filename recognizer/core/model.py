"""A profile's templates, from its cache or else from its recordings."""

import functools
import hashlib
import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recognizer.core.acoustics import Acoustics
from recognizer.errors import ProfileError
from recognizer.frontend.features import Scatter
from recognizer.frontend.filterbank import spectra
from recognizer.frontend.voice import Voice
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.training.endpoints import Levelled, level
from recognizer.training.tokens import IGNORED, Cut
from recognizer.training.train import Progress, Templates, quietly, train

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Model:
    """A word's label is its place in `words`."""

    store: Store
    takes: tuple[Take, ...]
    words: tuple[str, ...]
    templates: Templates

    @classmethod
    def load(cls, store: Store, progress: Progress = quietly) -> "Model":
        """A damaged take is named in the log and left out, so that it cannot silence the rest."""
        takes = store.takes()
        if arrays := store.load_cache("templates", cache_key(takes)):
            return cls(store, takes, words_of(takes), _unpack(arrays))
        readable = {}
        for take in progress(takes, "Reading takes"):
            try:
                readable[take] = spectra(*store.audio(take))
            except ProfileError as error:
                _log.warning("%s", error)
        takes, words = tuple(readable), words_of(readable)
        if not words:
            raise ProfileError(f"the profile has no usable words; enroll some with: {store.enroll_command} WORD...")
        labels = {word: label for label, word in enumerate(words)}
        transcripts = [[labels[word] for word in take.words] or [IGNORED] for take in takes]
        templates = train(transcripts, list(readable.values()), progress)
        store.save_cache("templates", cache_key(takes), _pack(templates))
        return cls(store, takes, words, templates)

    @functools.cached_property
    def acoustics(self) -> Acoustics:
        """The templates as they sound in the room of enrollment."""
        return Acoustics.of(self.templates, self.templates.voice.quietest_mask)

    @property
    def cuts(self) -> list[Cut]:
        """Every token. Its group is its template, or -1 if it was left out."""
        return [Cut(*row) for row in self.templates.cuts.tolist()]

    def levelled(self) -> list[Levelled]:
        """The takes as training saw them, for `Cut.token`. This reads every recording."""
        return level([spectra(*self.store.audio(take)) for take in self.takes])[1]


def cache_key(takes: tuple[Take, ...]) -> str:
    """Changes with the takes, and with any change to the code that learns from them."""
    digest, package = (
        hashlib.sha256(repr([(take.id, take.words) for take in takes]).encode()),
        Path(__file__).parents[1],
    )
    for folder in ("frontend", "training", "ele"):
        for source in sorted((package / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _pack(templates: Templates) -> dict[str, np.ndarray]:
    arrays = templates._asdict()
    *voice, scatter = arrays.pop("voice")
    return {**arrays, "voice": np.array(voice), "scatter": np.array(scatter)}


def _unpack(arrays: dict[str, np.ndarray]) -> Templates:
    speech, floor, noise = arrays.pop("voice")
    return Templates(Voice(speech, floor, noise, Scatter(*arrays.pop("scatter"))), **arrays)
