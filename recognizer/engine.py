"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.core.acoustics import Acoustics
from recognizer.core.decoder import Decision, Decoder
from recognizer.core.model import load_model
from recognizer.core.template_matcher import TemplateMatcher
from recognizer.core.transcriber import Transcriber
from recognizer.core.wiring import wire
from recognizer.frontend.filterbank import frames_in
from recognizer.jit import announcing_compilation
from recognizer.knobs import K
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.search.state import Tuning
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.network import Network, Special
from recognizer.syntax.phrases import PhraseTracker

__all__ = ["Decision", "Decoder", "Engine", "Transcriber"]


class Engine:
    def __init__(self, profile: Profile, grammar: Grammar | None, config: RecognitionConfig) -> None:
        self._store = Store(profile.path)
        with announcing_compilation():
            self.words, self._templates = load_model(self._store)
            self._acoustics = Acoustics.of(self._templates, self._templates.voice.quietest_mask)
            self._configure(grammar, config)
            decoder = self.decoder(8000)
            decoder.feed(np.random.default_rng(0).standard_normal(8000).astype(np.float32))
            decoder.finish()

    def derive(self, grammar: Grammar | None, config: RecognitionConfig) -> "Engine":
        engine = copy.copy(self)
        engine._configure(grammar, config)
        return engine

    def _configure(self, grammar, config):
        self._network = grammar and compile_grammar(grammar, self.words, self._store.enroll_command)
        labels = {word: label for label, word in enumerate((*self.words, Special.WILDCARD))}
        self._layout = wire(self._network or Network.of_words(self.words), labels, self._templates)
        self._tuning = Tuning(config.beam, .4, 0., .8, K.hold, frames_in(config.max_delay))
        self._pauses = grammar and (frames_in(config.phrase_pause), frames_in(config.abandon_pause))

    def decoder(self, rate: int, start: float = 0.0, after: Decoder | None = None) -> Decoder:
        matcher = TemplateMatcher(self._layout, self._tuning, len(self._acoustics.frames))
        return Decoder(self._templates, self._acoustics, matcher, self.words, self._pauses, rate, start, after)

    def transcriber(self, source: str) -> Transcriber:
        return Transcriber(self.words, self._network and PhraseTracker(self._network), source)
