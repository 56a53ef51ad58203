"""A profile's templates, from its cache or else from its recordings."""

import functools
import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recognizer.errors import ProfileError
from recognizer.frontend.background import BACKGROUND_MODEL, CODEBOOK_SIZE, load_background
from recognizer.frontend.convolution import in_blocks
from recognizer.frontend.encoder import ENCODER_WEIGHTS
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.kernels.distances import SILENCE_FRAMES, ReferenceFrames
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.templating.build import Progress, Templates, build_templates, quietly
from recognizer.templating.endpoints import Trimmed, extract_take, trim
from recognizer.templating.segments import IGNORED, Segment
from recognizer.templating.speaker_id import SpeakerIdModel

FIRST_TEMPLATE_FRAME = SILENCE_FRAMES + CODEBOOK_SIZE
"""The bank begins with silence and the sounds of general speech."""
BACKGROUND_FRAMES = 1280
"""The head of the bank, scored for every frame. Some forty words have all the sounds of a voice."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TemplateModel:
    """A word's label is its place in `words`."""

    store: Store
    takes: tuple[Take, ...]
    words: tuple[str, ...]
    templates: Templates
    key: str | None = None
    """Changes with the takes, and with the code and weights that learn from them. Without it nothing is cached."""

    @classmethod
    def load(cls, store: Store, progress: Progress = quietly) -> "TemplateModel":
        """A damaged take is named in the log and left out, so that it cannot silence the rest."""
        takes = store.takes()
        if arrays := store.load_cache("templates", key := _key(takes)):
            return cls(store, takes, words_of(takes), Templates(**arrays), key)
        readable = {}
        for take in progress(takes, "Reading takes"):
            try:
                readable[take] = extract_take(*store.audio(take))
            except ProfileError as error:
                _log.warning("%s", error)
        takes, words = tuple(readable), words_of(readable)
        if not words:
            raise ProfileError(f"the profile has no usable words; enroll some with: {store.enroll_command} WORD...")
        labels = {word: label for label, word in enumerate(words)}
        transcripts = [[labels[word] for word in take.words] or [IGNORED] for take in takes]
        templates = build_templates(transcripts, list(readable.values()), progress)
        store.save_cache("templates", key := _key(takes), templates._asdict())
        return cls(store, takes, words, templates, key)

    def cached(self, name: str, code: Path, build: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
        """Arrays that depend only on the profile and on the `code` in a file or a folder."""
        if self.key is None:
            return build()
        if saved := self.store.load_cache(name, key := self.key + _digest(code)):
            return list(saved.values())
        arrays = build()
        self.store.save_cache(name, key, {str(number): array for number, array in enumerate(arrays)})
        return arrays

    @functools.cached_property
    def projection(self) -> np.ndarray:
        """The speaker's projection, as a `Tape` takes it."""
        return in_blocks(self.templates.projection)

    @functools.cached_property
    def frames(self) -> np.ndarray:
        """The bank's features. Template `t` begins at `FIRST_TEMPLATE_FRAME + edges[t]`."""
        spoken = [sounds @ self.templates.projection for sounds in (load_background().codebook, self.templates.vectors)]
        return np.concatenate([np.zeros((SILENCE_FRAMES, FEATURE_SIZE), np.float32), *spoken])

    @functools.cached_property
    def references(self) -> ReferenceFrames:
        """The mean of many tokens is nearer to the next than the mean of few, so it is handicapped to match."""
        errors = 1 / np.maximum(self.templates.counts, 3)
        handicaps = (errors.max() - errors) / 2
        head = np.full(FIRST_TEMPLATE_FRAME, handicaps.mean())
        return ReferenceFrames.of(
            self.frames, BACKGROUND_FRAMES, np.append(head, handicaps.repeat(np.diff(self.templates.offsets)))
        )

    @functools.cached_property
    def speaker_id(self) -> SpeakerIdModel:
        return SpeakerIdModel.of(self.templates.vectors)

    @property
    def segments(self) -> list[Segment]:
        """Every token. Its group is its template, or -1 if it was left out."""
        return [Segment(*row) for row in self.templates.segments.tolist()]

    def trimmed(self) -> list[Trimmed]:
        """The takes as training saw them, for `Segment.token`. This reads every recording."""
        return [trim(extract_take(*self.store.audio(take))) for take in self.takes]


def _key(takes: tuple[Take, ...]) -> str:
    learners = _digest(
        Path(__file__).parent,
        *(Path(__file__).parents[1] / name for name in ("frontend", "kernels", "search")),
        ENCODER_WEIGHTS,
        BACKGROUND_MODEL,
    )
    return hashlib.sha256(repr([learners, [(take.id, take.words) for take in takes]]).encode()).hexdigest()


@functools.cache
def _digest(*places: Path) -> str:
    files = (file for place in places for file in (sorted(place.rglob("*.py")) if place.is_dir() else [place]))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
