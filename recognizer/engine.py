"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
import importlib
from collections.abc import Iterable, Iterator

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.core.decoder import Decision, Decoder, Setup
from recognizer.core.model import Model
from recognizer.core.transcriber import Transcriber
from recognizer.errors import ConfigError
from recognizer.events import Event
from recognizer.frontend.filterbank import frames_in
from recognizer.jit import announcing_compilation
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.progress import progress
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.phrases import PhraseTracker

__all__ = ["Decision", "Decoder", "Engine", "Transcriber"]

_MATCHERS = {"templates": "template_matcher", "ele": "ele_matcher", "spot": "spot_matcher"}


class Engine:
    """It never changes, so threads may share it. Its kernels are compiled by the time that it is made."""

    def __init__(self, profile: Profile, grammar: Grammar | None, config: RecognitionConfig) -> None:
        with announcing_compilation():
            self.model = Model.load(Store(profile.path), progress)
        self.words = self.model.words
        self._configure(grammar, config)

    def derive(self, grammar: Grammar | None, config: RecognitionConfig) -> "Engine":
        """Another engine over the same templates."""
        engine = copy.copy(self)
        engine._configure(grammar, config)
        return engine

    def decoder(self, rate: int, start: float = 0.0, after: Decoder | None = None) -> Decoder:
        """For a stream whose first sample is at `start` seconds. It knows what `after` knew of the room."""
        return Decoder(self._setup, rate, start, after)

    def transcriber(self, source: str) -> Transcriber:
        """For one decoder's decisions."""
        return Transcriber(self.words, PhraseTracker(self._network) if self._network else None, source)

    def events(self, blocks: Iterable[np.ndarray], rate: int, source: str) -> Iterator[Event]:
        """The events of a whole stream of mono float32 blocks."""
        decoder, transcriber = self.decoder(rate), self.transcriber(source)
        for block in blocks:
            yield from transcriber.accept(decoder.feed(block))
        yield from transcriber.accept(decoder.finish())

    def _configure(self, grammar: Grammar | None, config: RecognitionConfig) -> None:
        if config.spot and (grammar or config.matcher != "templates"):
            raise ConfigError("spotting uses no grammar and no other matcher; leave out either those or --spot")
        self._network = compile_grammar(grammar, self.words, self.model.store.enroll_command) if grammar else None
        pauses = (frames_in(config.phrase_pause), frames_in(config.abandon_pause)) if grammar else None
        module = importlib.import_module(f"recognizer.core.{_MATCHERS['spot' if config.spot else config.matcher]}")
        with announcing_compilation():
            new_matcher = module.prepare(self.model, self._network, config)
            self._setup = Setup(self.model, new_matcher, pauses)
            self.decoder(8000).rehearse()
