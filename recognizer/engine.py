"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.decoding.speaker_decoder import SpeakerModel
from recognizer.errors import AudioError, ConfigError
from recognizer.events import Event
from recognizer.matchers.factory import prepare
from recognizer.matchers.interface import MatcherInputs
from recognizer.phrases.assembler import PhraseAssembler, PhraseResources
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.confidence import load_phrase_confidence
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.keyphrases import Keyphrases, labels_of
from recognizer.phrases.reporting import EventFactory
from recognizer.phrases.words import WordAssembler
from recognizer.profile import Profile
from recognizer.profile.preferences import read_sensitivity
from recognizer.profile.store import Store
from recognizer.second_pass.rescorer import SecondPass
from recognizer.second_pass.setting import encoder_for, second_pass_for
from recognizer.stream import Assembler, EventStream
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.graph import GrammarGraph
from recognizer.syntax.policy import DialoguePolicy
from recognizer.templating.model import TemplateModel
from recognizer.templating.segments import IGNORED
from recognizer.text import distinct, fold
from recognizer.text.progress import progress
from recognizer.verification.confidence import ConfidenceModel, load_confidence_model
from recognizer.verification.verifier import VerifierResources


class Engine:
    """Makes the streams of one profile, grammar and configuration. It never changes, so threads may share it.

    In place of one profile it takes several, each under the name of its speaker. Its kernels are compiled by the time
    that it is made. If the configuration has no sensitivity, each profile's words are judged by the one saved with it.
    """

    def __init__(
        self, profile: Profile | Mapping[str, Profile], grammar: Grammar | None, config: RecognitionConfig
    ) -> None:
        profiles: Mapping[Any, Profile] = profile if isinstance(profile, Mapping) else {None: profile}
        self.models = {name: TemplateModel.load(Store(one.path), progress) for name, one in profiles.items()}
        self.model = next(iter(self.models.values()))
        self._saved_sensitivities = [read_sensitivity(one.path) for one in profiles.values()]
        self._configure(grammar, config)

    def derive(self, grammar: Grammar | None, config: RecognitionConfig) -> "Engine":
        """Another engine over the same templates."""
        engine = copy.copy(self)
        engine._configure(grammar, config)
        return engine

    def stream(self, rate: int, source: str, start: float = 0.0, mode: str | None = None) -> EventStream:
        """A new stream whose first sample is at `start` seconds. `mode` is that of a commands file to begin in."""
        decoder = Decoder(self._decoding, rate, start)
        dialogue = Dialogue(self._policy, mode, self.model.store.folder.name)
        events = self._events._replace(source=source)
        keyphrases = Keyphrases(self._spotted, self.config.phrase_pause) if self._spotted else None
        assembler: Assembler = (
            PhraseAssembler(self._phrases, decoder, dialogue, events)
            if self._phrases
            else WordAssembler(decoder, events, keyphrases)
        )
        return EventStream(decoder, assembler, dialogue, self.words)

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

    def word_events(self, samples: np.ndarray, rate: int) -> Iterator[Event]:
        """The verifier's own view of a recording: a `Word` or a `Rejected` for each part, which never overlap.

        The grammar guides the search as usual, but phrases are neither reported nor allowed to overrule a word.
        """
        decoder = Decoder(self._decoding, rate)
        words = WordAssembler(decoder, self._events)
        phrases = self._phrases and PhraseAssembler(self._phrases, decoder, Dialogue(self._policy), self._events)
        for results in chain(decoder.steps(samples), decoder.steps(None)):
            if phrases:
                phrases.accept(results)
            yield from words.accept(results)
        yield from words.finish()

    def is_phrase(self, words: Sequence[str]) -> bool:
        """Whether the words are exactly one phrase of the grammar."""
        labels = {fold(word): label for label, word in enumerate(self.words)}
        prefix = self._phrases and self._phrases.automaton.follow(labels.get(fold(word), -1) for word in words)
        return bool(prefix and prefix.complete)

    def _configure(self, grammar: Grammar | None, config: RecognitionConfig) -> None:
        if config.spot and (grammar or config.matcher != "templates"):
            raise ConfigError("spotting uses no grammar and no other matcher; leave out either those or --spot")
        self.grammar, self.config = grammar, config
        models = list(self.models.values())
        graphs = _compile_for_all(grammar, models) if grammar else []
        encoder = encoder_for(config.second_pass)
        passes = [second_pass_for(model, encoder) for model in models]
        self._decoding = decoder_resources(
            models,
            graphs or [None] * len(models),
            config,
            second_passes=passes,
            saved_sensitivities=self._saved_sensitivities,
        )
        Decoder(self._decoding, 8000).warm_up()
        self.words = self._decoding.words
        self._events = EventFactory(self.words, list(self.models), config.alternatives)
        self._spotted = labels_of(self.model, config.spot)
        self._policy = graphs[0].policy if graphs else DialoguePolicy()
        self._phrases: PhraseResources | None = None
        if graphs:
            automaton = GrammarAutomaton(graphs[0], self.words)
            ignores_sounds = any(IGNORED in model.templates.labels for model in models)
            scorer = load_phrase_confidence(self._decoding.has_second_pass)
            self._phrases = PhraseResources(automaton, config, scorer, ignores_sounds)
        self.first_mode = next(iter(self._policy.modes), None)


def _compile_for_all(grammar: Grammar, models: Sequence[TemplateModel]) -> list[GrammarGraph]:
    """Each model's graph. They use only the words that all the models have, so that their nodes are the same."""
    graphs = [compile_grammar(grammar, model.words, model.store.enroll_command) for model in models]
    common = set.intersection(*({fold(word) for word in model.words} for model in models))
    if all(len(model.words) == len(common) for model in models):
        return graphs
    vocabularies = ([word for word in model.words if fold(word) in common] for model in models)
    return [
        compile_grammar(grammar, words, model.store.enroll_command)
        for model, words in zip(models, vocabularies, strict=True)
    ]


def decoder_resources(
    models: Sequence[TemplateModel],
    graphs: Sequence[GrammarGraph | None],
    config: RecognitionConfig,
    confidence: ConfidenceModel | None = None,
    second_passes: Sequence[SecondPass | None] = (),
    saved_sensitivities: Sequence[float | None] = (),
) -> DecoderResources:
    """What the decoders of any number of streams share. Words are spelt as the first model that has them does.

    A model without a graph lets any word follow any other. The default `confidence` has the shipped weights.
    `second_passes` has one for each model, or else none is used, whatever the `config` says.
    `saved_sensitivities` likewise has one for each model, and counts only if the `config` has no sensitivity.
    """
    configs = [config] * len(models)
    if saved_sensitivities and config.sensitivity is None:
        configs = [replace(config, sensitivity=saved) for saved in saved_sensitivities]
    inputs = [
        MatcherInputs(
            model, graph or GrammarGraph.of_words(model.words), own, frozenset(chain(*labels_of(model, config.spot)))
        )
        for model, graph, own in zip(models, graphs, configs, strict=True)
    ]
    confidence = confidence or load_confidence_model()
    speakers = tuple(
        SpeakerModel(one.model, prepare(one), VerifierResources(one, confidence, second_pass))
        for one, second_pass in zip_longest(inputs, second_passes)
    )
    return DecoderResources(speakers, distinct(word for model in models for word in model.words), inputs[0].keywords)
