"""A profile's templates, loaded from its cache or else built from its recordings."""

import functools
import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recognizer.errors import ProfileError
from recognizer.frontend.background import CODEBOOK_SIZE, load_background
from recognizer.frontend.convolution import in_blocks
from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.kernels.distances import SILENCE_FRAMES, ReferenceFrames
from recognizer.profile.editing import without_stale
from recognizer.profile.store import Store, words_of
from recognizer.profile.takes import Take
from recognizer.templating.augmentation import extract_take
from recognizer.templating.build import Progress, Templates, build_templates, quietly
from recognizer.templating.cache import cache_key, cached_for_take
from recognizer.templating.endpoints import Trimmed, trim
from recognizer.templating.kept_alignment import align_reusing
from recognizer.templating.segments import IGNORED, Segment
from recognizer.templating.speaker_id import SpeakerIdModel

FIRST_TEMPLATE_FRAME = SILENCE_FRAMES + CODEBOOK_SIZE
"""The index of the first template frame among the reference frames, after silence and the background codebook."""
BACKGROUND_FRAMES = 1280
"""The leading reference frames that form the filler model. About forty words cover all the sounds of a voice."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TemplateModel:
    """One speaker's templates, with the takes that they came from. It never changes, so threads may share it.

    A word's label is its index in `words`.
    """

    store: Store
    takes: tuple[Take, ...]
    words: tuple[str, ...]
    templates: Templates
    key: str | None = None
    """The `cache_key` of the takes. If it is None, nothing is cached."""

    @classmethod
    def load(cls, store: Store, progress: Progress = quietly) -> "TemplateModel":
        """Load or build the model of a profile. A damaged take is logged and left out, so that the rest still work.

        A build reuses the frame vectors of the takes, and the alignment of the phrases, that an earlier one has seen.
        It averages all the templates again, since each depends on the projection, and that on every take.
        """
        takes = without_stale(store.takes())
        key = cache_key(takes)
        if arrays := store.cache.load("templates", key):
            return cls(store, takes, words_of(takes), Templates(**arrays), key)
        readable = {}
        for take in progress(takes, "Reading takes"):
            try:
                readable[take] = _vectors(store, take)
            except ProfileError as error:
                _log.warning("%s", error)
        takes, words = tuple(readable), words_of(readable)
        if not words:
            raise ProfileError(f"the profile has no usable words; enroll some with: {store.enroll_command} WORD...")
        labels = {word: label for label, word in enumerate(words)}
        transcripts = [[labels[word] for word in take.words] or [IGNORED] for take in takes]
        align = functools.partial(align_reusing, store, takes)
        templates = build_templates(transcripts, list(readable.values()), progress, align=align)
        key = cache_key(takes)  # of the readable ones, so that a damaged take is tried and named at every start
        store.cache.save("templates", key, templates._asdict())
        return cls(store, takes, words, templates, key)

    def cached(self, name: str, build: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
        """Return `build()`, cached in the profile as `name`. It must depend only on this model and on cwr's code."""
        if self.key is None:
            return build()
        # The same takes may be segmented in another way, if their phrases have since been aligned afresh.
        key = self.key + hashlib.sha256(self.templates.segments.tobytes()).hexdigest()
        if saved := self.store.cache.load(name, key):
            return list(saved.values())
        arrays = build()
        self.store.cache.save(name, key, {str(number): array for number, array in enumerate(arrays)})
        return arrays

    @functools.cached_property
    def projection(self) -> np.ndarray:
        """The speaker's projection, packed as `FeatureBuffer` takes it."""
        return in_blocks(self.templates.projection)

    @functools.cached_property
    def frames(self) -> np.ndarray:
        """The (n_references, FEATURE_SIZE) reference frames. Template `t` begins at `FIRST_TEMPLATE_FRAME +
        offsets[t]`.
        """
        silence = np.zeros((SILENCE_FRAMES, FEATURE_SIZE), np.float32)
        projection = self.templates.projection
        return np.concatenate([silence, load_background().codebook @ projection, self.templates.vectors @ projection])

    @functools.cached_property
    def references(self) -> ReferenceFrames:
        """The reference frames, packed for scoring.

        The mean of many tokens lies nearer to a new token than the mean of few does, so its distances are biased
        upwards to match.
        """
        variances = 1 / np.maximum(self.templates.counts, 3)
        by_template = (variances.max() - variances) / 2
        by_frame = by_template.repeat(np.diff(self.templates.offsets))
        biases = np.append(np.full(FIRST_TEMPLATE_FRAME, by_template.mean()), by_frame)
        return ReferenceFrames.of(self.frames, BACKGROUND_FRAMES, biases)

    @functools.cached_property
    def speaker_id(self) -> SpeakerIdModel:
        """The model that tells this speaker from those of other profiles."""
        return SpeakerIdModel.of(self.templates.vectors)

    @property
    def segments(self) -> list[Segment]:
        """A segment for every token. Its group is its template, or -1 if it was left out as an outlier."""
        return [Segment(*row) for row in self.templates.segments.tolist()]

    def trimmed(self) -> list[Trimmed]:
        """Return the takes as the templates were built from them, for `Segment.token`. This reads every take."""
        return [trim(_vectors(self.store, take)) for take in self.takes]


def _vectors(store: Store, take: Take) -> np.ndarray:
    return cached_for_take(store, take, "vectors", extract_take)
