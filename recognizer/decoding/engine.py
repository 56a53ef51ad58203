"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decision, Decoder, Setup
from recognizer.decoding.follower import Voice
from recognizer.decoding.judge import Standard
from recognizer.decoding.keyphrases import labels_of
from recognizer.decoding.transcriber import Script, Transcriber
from recognizer.errors import AudioError, ConfigError
from recognizer.events import Event
from recognizer.frontend.filterbank import frames_in
from recognizer.kernels.jit import first_calls
from recognizer.matchers.choice import prepare
from recognizer.matchers.interface import Task
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.network import Network
from recognizer.text import distinct
from recognizer.text.progress import progress
from recognizer.training.model import Model

__all__ = ["Decision", "Decoder", "Engine", "Transcriber"]


class Engine:
    """It never changes, so threads may share it. Its kernels are compiled by the time that it is made.

    In place of one profile it takes several, each under the name of its speaker.
    """

    def __init__(
        self, profile: Profile | Mapping[str, Profile], grammar: Grammar | None, config: RecognitionConfig
    ) -> None:
        profiles: Mapping[Any, Profile] = profile if isinstance(profile, Mapping) else {None: profile}
        with first_calls():
            self.models = {name: Model.load(Store(one.path), progress) for name, one in profiles.items()}
        self.model = next(iter(self.models.values()))
        self._configure(grammar, config)

    def derive(self, grammar: Grammar | None, config: RecognitionConfig) -> "Engine":
        """Another engine over the same templates."""
        engine = copy.copy(self)
        engine._configure(grammar, config)
        return engine

    def decoder(self, rate: int, start: float = 0.0) -> Decoder:
        """For a stream whose first sample is at `start` seconds."""
        return Decoder(self._setup, rate, start)

    def transcriber(self, source: str, mode: str | None = None) -> Transcriber:
        """For one decoder's decisions."""
        return Transcriber(self._script, source, mode)

    def events(self, blocks: Iterable[np.ndarray], rate: int, source: str) -> Iterator[Event]:
        """The events of a whole stream of mono float32 blocks. One that is cut short gives those before the cut."""
        decoder, transcriber = self.decoder(rate), self.transcriber(source)
        try:
            for block in blocks:
                yield from transcriber.accept(decoder.feed(block))
        except AudioError:
            yield from transcriber.accept(decoder.finish())
            raise
        yield from transcriber.accept(decoder.finish())

    def _configure(self, grammar: Grammar | None, config: RecognitionConfig) -> None:
        if config.spot and (grammar or config.matcher != "templates"):
            raise ConfigError("spotting uses no grammar and no other matcher; leave out either those or --spot")
        models, self.grammar, self.config = list(self.models.values()), grammar, config
        networks = [
            compile_grammar(grammar, model.words, model.store.enroll_command) if grammar else None for model in models
        ]
        with first_calls():
            self._setup = set_up(models, networks, config)
            self.decoder(8000).rehearse()
        self.words = self._setup.words
        self._script = Script(self.words, list(self.models), networks[0], config, labels_of(self.model, config.spot))


def set_up(models: Sequence[Model], networks: Sequence[Network | None], config: RecognitionConfig) -> Setup:
    """What the decoders of any number of streams share. Words are spelt as the first model that has them does."""
    tasks = [
        Task(model, network or Network.of_words(model.words), config, frozenset(chain(*labels_of(model, config.spot))))
        for model, network in zip(models, networks, strict=True)
    ]
    voices = tuple(Voice(task.model, prepare(task), Standard(task)) for task in tasks)
    words, pauses = distinct(word for model in models for word in model.words), set[float]()
    if network := networks[0]:
        pauses = {config.phrase_pause, config.abandon_pause}
        pauses |= {custom.pause for custom in network.customs.rules.values() if custom.pause}
    return Setup(voices, words, tuple(map(frames_in, pauses)), tasks[0].keywords)
