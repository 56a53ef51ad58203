"""Word spotting as a matcher: the detector proposes, and the one-pass search and the verifier decide.

The search sleeps until there is a candidate. Then it catches up from a little before, with every enrolled word and the
wildcard competing, and runs until the candidate is decided. It hears no frame twice, so one utterance is one event.
"""

import shlex
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, Acoustics
from recognizer.core.matcher import Found, Matcher
from recognizer.core.model import Model
from recognizer.core.spot_verifier import Verifier, novelties
from recognizer.core.template_matcher import TUNING
from recognizer.core.wiring import between_phrases, wire
from recognizer.errors import ConfigError
from recognizer.search.layout import Layout
from recognizer.search.search import Search, Span
from recognizer.search.spotter import NO_CANDIDATE, Elasticity, Keywords, Spotter
from recognizer.search.state import Tuning
from recognizer.syntax.network import START, Arc, Network, Special
from recognizer.text import fold, printable
from recognizer.training.train import Templates

ELASTICITY = Elasticity(smoothing=0.15, attenuation=0.3, threshold=0.36)

_WIDTH, _PER_NOVELTY, _PER_SENSITIVITY = 1.3, 1.3, 0.4
"""The bell's width in spreads, and how that grows. It errs on the wide side, since what it misses is lost."""
_STRETCH, _CONTEXT = 1.5, 5
"""The search starts this many template lengths and frames before a candidate's end: the detector keeps no times."""
_LINGER = 8
"""Frames for which the search stays awake after a candidate, and again while its best path holds a keyword."""
_PATIENCE = 15
"""Frames after a word at which it is settled. No grammar could overturn it later."""


class Plan(NamedTuple):
    """What the streams share."""

    labels: frozenset[int]
    keywords: Keywords
    layout: Layout
    tuning: Tuning
    bank_frames: int
    verifier: Verifier


def prepare(model: Model, network: Network | None, config: RecognitionConfig) -> Callable[[], Matcher]:
    templates, labels = model.templates, labels_of(model, config.spot)
    arcs = (*(Arc(START, 1, word) for word in model.words), Arc(START, 1, Special.WILDCARD))
    plan = Plan(
        labels,
        keywords_of(templates, labels, config.sensitivity),
        wire(Network(2, arcs, {1: "word"}), model.words, templates),
        TUNING._replace(beam=config.beam, max_delay=_PATIENCE),
        FIRST_TEMPLATE_FRAME + len(templates.sounds),
        Verifier(model, config.sensitivity),
    )
    return lambda: SpotMatcher(plan)


def labels_of(model: Model, words: Sequence[str]) -> frozenset[int]:
    """Each word must be enrolled."""
    labels = {fold(word): label for label, word in enumerate(model.words)}
    if missing := [word for word in words if fold(word) not in labels]:
        raise ConfigError(
            f"cannot spot what is not enrolled: {', '.join(map(repr, missing))}; "
            f"run: {model.store.enroll_command} {printable(shlex.join(missing))}"
        )
    return frozenset(labels[fold(word)] for word in words)


def keywords_of(templates: Templates, labels: frozenset[int], sensitivity: float) -> Keywords:
    """Every template of the words, as wide at each frame as its takes were spread."""
    chosen, lengths = np.isin(templates.labels, list(labels)), np.diff(templates.edges)
    scales = _WIDTH + _PER_NOVELTY * novelties(templates) + _PER_SENSITIVITY * (sensitivity - 0.5)
    widths = np.repeat(scales, lengths) * templates.spreads
    return Keywords(
        firsts=FIRST_TEMPLATE_FRAME + templates.edges[:-1][chosen],
        edges=np.cumsum([0, *lengths[chosen]]),
        widths=widths[np.repeat(chosen, lengths)].astype(np.float32),
    )


class _Past:
    """The last `length` feature frames before `end`, each with the acoustics that it was made for."""

    def __init__(self, end: int, length: int) -> None:
        self.end, self._length = end, length
        self._pieces: deque[tuple[int, np.ndarray, Acoustics]] = deque()

    def append(self, frames: np.ndarray, acoustics: Acoustics) -> None:
        self._pieces.append((self.end, frames, acoustics))
        self.end += len(frames)
        while len(self._pieces) > 1 and self._pieces[1][0] <= self.end - self._length:
            self._pieces.popleft()

    def between(self, start: int, end: int) -> Iterator[tuple[np.ndarray, Acoustics]]:
        start = max(start, self.end - self._length)
        for first, frames, acoustics in self._pieces:
            if start < first + len(frames) and first < end:
                yield frames[max(0, start - first) : end - first], acoustics


class SpotMatcher:
    lookahead = 0

    def __init__(self, plan: Plan) -> None:
        self._plan, self._opening = plan, between_phrases(plan.layout)
        self._spotter = Spotter(plan.keywords, ELASTICITY, plan.bank_frames)
        self._search = Search(plan.layout, plan.tuning, plan.bank_frames)
        self._look_backs = [round(_STRETCH * length) + _CONTEXT for length in np.diff(plan.keywords.edges).tolist()]
        self._memory = 2 * (max(self._look_backs) + _PATIENCE)
        self._past = _Past(0, self._memory)
        self._due = 0
        """The frame until which the search is awake."""

    def restart(self, frame: int, position: None) -> None:
        self._spotter.restart()
        self._search.restart(frame, self._opening)
        self._past, self._due = _Past(frame, self._memory), frame

    def advance(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Found]]:
        taken, spans = self._search_on(acoustics, frames) if self._awake else self._detect(acoustics, frames)
        return taken, self._verified(spans)

    def conclude(self) -> tuple[list[Found], None]:
        return self._verified(self._search.conclude(self._opening)) if self._awake else [], None

    def guess(self) -> list[int]:
        return self._open_keywords() if self._awake else []

    @property
    def idle(self) -> bool:
        return not self.guess()

    @property
    def _awake(self) -> bool:
        return self._past.end < self._due

    def _open_keywords(self) -> list[int]:
        return [label for label in self._search.guess() if label in self._plan.labels]

    def _detect(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Span]]:
        taken, keyword = self._spotter.seek(acoustics.bank, frames)
        self._past.append(frames[:taken], acoustics)
        if keyword == NO_CANDIDATE:
            return taken, []
        self._due = self._past.end + _LINGER
        return taken, self._catch_up(self._past.end - self._look_backs[keyword])

    def _catch_up(self, frame: int) -> list[Span]:
        """Search from `frame` to the present, or from where the search stopped if that is later."""
        search, spans = self._search, list[Span]()
        if frame > search.frame:
            search.restart(frame, self._opening)
        for frames, acoustics in self._past.between(search.frame, self._past.end):
            while len(frames):
                taken, more = search.advance(acoustics.bank, frames)
                frames, spans = frames[taken:], spans + more
        return spans

    def _search_on(self, acoustics: Acoustics, frames: np.ndarray) -> tuple[int, list[Span]]:
        taken, spans = self._search.advance(acoustics.bank, frames[: self._due - self._past.end])
        self._spotter.follow(acoustics.bank, frames[:taken])
        self._past.append(frames[:taken], acoustics)
        if not self._awake and self._open_keywords():
            self._due += _LINGER
        return taken, spans

    def _verified(self, spans: list[Span]) -> list[Found]:
        words = []
        for span in spans:
            if span.label in self._plan.labels and (pieces := list(self._past.between(span.start, span.end))):
                frames, acoustics = zip(*pieces, strict=True)
                words.append(self._plan.verifier.verdict(span, np.concatenate(frames), acoustics[-1]))
        return [word for word in words if word]
