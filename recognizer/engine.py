"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.decoding.speaker_decoder import SpeakerModel
from recognizer.errors import AudioError, ConfigError
from recognizer.events import Event
from recognizer.frontend.filterbank import frames_in
from recognizer.kernels.jit import first_calls
from recognizer.matchers.factory import prepare
from recognizer.matchers.interface import MatcherInputs
from recognizer.phrases.assembler import AssemblerResources, PhraseAssembler
from recognizer.phrases.keyphrases import labels_of
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.stream import EventStream
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import TemplateModel
from recognizer.text import distinct
from recognizer.text.progress import progress
from recognizer.verification.confidence import ConfidenceModel, load_confidence_model
from recognizer.verification.verifier import VerifierResources


class Engine:
    """It never changes, so threads may share it. Its kernels are compiled by the time that it is made.

    In place of one profile it takes several, each under the name of its speaker.
    """

    def __init__(
        self, profile: Profile | Mapping[str, Profile], grammar: Grammar | None, config: RecognitionConfig
    ) -> None:
        profiles: Mapping[Any, Profile] = profile if isinstance(profile, Mapping) else {None: profile}
        with first_calls():
            self.models = {name: TemplateModel.load(Store(one.path), progress) for name, one in profiles.items()}
        self.model = next(iter(self.models.values()))
        self._configure(grammar, config)

    def derive(self, grammar: Grammar | None, config: RecognitionConfig) -> "Engine":
        """Another engine over the same templates."""
        engine = copy.copy(self)
        engine._configure(grammar, config)
        return engine

    def stream(self, rate: int, source: str, start: float = 0.0, mode: str | None = None) -> EventStream:
        """A new stream whose first sample is at `start` seconds. `mode` is that of a commands file to begin in."""
        return EventStream(Decoder(self._setup, rate, start), PhraseAssembler(self._script, source, mode))

    def events(self, blocks: Iterable[np.ndarray], rate: int, source: str) -> Iterator[Event]:
        """The events of a whole stream of mono float32 blocks. One that is cut short gives those before the cut."""
        stream = self.stream(rate, source)
        try:
            for block in blocks:
                yield from stream.feed(block)
        except AudioError:
            yield from stream.finish()
            raise
        yield from stream.finish()

    def _configure(self, grammar: Grammar | None, config: RecognitionConfig) -> None:
        if config.spot and (grammar or config.matcher != "templates"):
            raise ConfigError("spotting uses no grammar and no other matcher; leave out either those or --spot")
        models, self.grammar, self.config = list(self.models.values()), grammar, config
        networks = [
            compile_grammar(grammar, model.words, model.store.enroll_command) if grammar else None for model in models
        ]
        with first_calls():
            self._setup = decoder_resources(models, networks, config)
            Decoder(self._setup, 8000).warm_up()
        self.words = self._setup.words
        self.first_mode = next(iter(networks[0].policy.modes), None) if networks[0] else None
        self._script = AssemblerResources(
            self.words, list(self.models), networks[0], config, labels_of(self.model, config.spot)
        )


def decoder_resources(
    models: Sequence[TemplateModel],
    networks: Sequence[GrammarGraph | None],
    config: RecognitionConfig,
    confidence: ConfidenceModel | None = None,
) -> DecoderResources:
    """What the decoders of any number of streams share. Words are spelt as the first model that has them does."""
    tasks = [
        MatcherInputs(
            model,
            network or GrammarGraph.of_words(model.words),
            config,
            frozenset(chain(*labels_of(model, config.spot))),
        )
        for model, network in zip(models, networks, strict=True)
    ]
    voices = tuple(
        SpeakerModel(task.model, prepare(task), VerifierResources(task, confidence or load_confidence_model()))
        for task in tasks
    )
    words, pauses = distinct(word for model in models for word in model.words), set[float]()
    if network := networks[0]:
        pauses = {config.phrase_pause, config.abandon_pause}
        pauses |= {custom.pause for custom in network.policy.rules.values() if custom.pause}
    return DecoderResources(voices, words, tuple(map(frames_in, pauses)), tasks[0].keywords)
