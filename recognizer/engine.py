"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from recognizer.confidence.model import ConfidenceModel, load_confidence_model
from recognizer.confidence.scorer import ScorerResources
from recognizer.config import RecognitionConfig
from recognizer.decoding.chunking import Syntax
from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.decoding.posterior import Weights, load_weights, needed_confidence
from recognizer.decoding.results import Decision, Result, WordResult
from recognizer.decoding.speaker import SpeakerModel
from recognizer.dialogue.dialogue import Dialogue
from recognizer.dialogue.keyphrases import Keyphrases, labels_of
from recognizer.dialogue.reporting import SHORTEST_SOUND, Reporter
from recognizer.errors import AudioError, ConfigError
from recognizer.events import Event, Rejected, Word
from recognizer.matchers.factory import CompiledSearch, prepare
from recognizer.matchers.interface import MatcherInputs
from recognizer.profile import Profile
from recognizer.profile.preferences import read_sensitivity
from recognizer.profile.store import Store
from recognizer.search.hypothesis import NOISE
from recognizer.second_pass.rescorer import SecondPass
from recognizer.second_pass.setting import encoder_for, second_pass_for
from recognizer.stream import EventStream
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.graph import GrammarGraph
from recognizer.syntax.policy import DialoguePolicy
from recognizer.templating.model import TemplateModel
from recognizer.text import distinct, fold
from recognizer.text.progress import progress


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

    def with_store(self, store: Store) -> "Engine":
        """The engine that this one's only profile would give if it had the takes of `store`."""
        engine = copy.copy(self)
        engine.model = TemplateModel.load(store)
        engine.models = dict.fromkeys(self.models, engine.model)
        return engine.derive(self.grammar, self.config)

    def stream(self, rate: int, source: str, start: float = 0.0, dialogue: Dialogue | None = None) -> EventStream:
        """A new stream whose first sample is at `start` seconds. It goes on with a `dialogue` on the same clock."""
        dialogue = dialogue or Dialogue(self.policy)
        dialogue.follow(self.policy, self.model.store.folder.name)
        decoder = Decoder(self._decoding, dialogue, rate, start)
        keyphrases = Keyphrases(self._spotted, self.config.phrase_pause) if self._spotted else None
        reporter = Reporter(
            self._decoding, decoder, list(self.models), source, dialogue if self.grammar else None, keyphrases
        )
        return EventStream(decoder, reporter, dialogue)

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

    def results(
        self, samples: np.ndarray, rate: int, dialogue: Dialogue | None = None, start: float = 0
    ) -> list[Result]:
        """Decode one utterance. Without the `dialogue` that it was said in at `start` seconds, every rule counts."""
        decoder = Decoder(self._decoding, dialogue or Dialogue(DialoguePolicy()), rate, start)
        return list(decoder.decode_recording(samples))

    def transcribe(self, samples: np.ndarray, rate: int, dialogue: Dialogue | None = None, start: float = 0) -> str:
        """The text of the phrases that are accepted in those `results`, or without a grammar of the words."""
        results = self.results(samples, rate, dialogue, start)
        words = [one for one in results if isinstance(one, WordResult)]
        if self.grammar:
            words = [word for one in results if isinstance(one, Decision) and not one.refusal for word in one.words]
        return " ".join(self.words[word.label] for word in words)

    def word_events(self, samples: np.ndarray, rate: int) -> list[Word | Rejected]:
        """A `Word` or a `Rejected` for each part of a recording, in order. They never overlap."""
        decoder = Decoder(self._decoding, Dialogue(self.policy), rate)
        reporter, parts = Reporter(self._decoding, decoder, list(self.models), ""), list[Word | Rejected]()
        undecided = list[WordResult]()
        for result in decoder.decode_recording(samples):
            if isinstance(result, WordResult):
                parts.append(reporter.word([result]))
                undecided.append(result)
            elif isinstance(result, Decision):
                for start, end in [(one.start, one.end) for one in result.words] or [(result.start, result.end)]:
                    is_word = any(word.start <= (start + end) / 2 < word.end for word in undecided)
                    if end - start >= SHORTEST_SOUND and not is_word:
                        parts.append(Rejected(start=start, end=end, emitted=decoder.emitted, source=""))
                undecided = [word for word in undecided if word.end > result.end]
        return sorted(parts, key=lambda part: part.start)

    def is_phrase(self, words: Sequence[str]) -> bool:
        """Whether the words are exactly one phrase of the grammar."""
        labels = {fold(word): label for label, word in enumerate(self.words)}
        prefix = self.grammar and self._decoding.syntax.automaton.follow(labels.get(fold(word), -1) for word in words)
        return bool(prefix and prefix.complete)

    def _configure(self, grammar: Grammar | None, config: RecognitionConfig) -> None:
        if config.spot and (grammar or config.matcher != "templates"):
            raise ConfigError("spotting uses no grammar and no other matcher; leave out either those or --spot")
        self.grammar, self.config = grammar, config
        models = list(self.models.values())
        encoder = encoder_for(config.second_pass)
        self._decoding = decoder_resources(
            models,
            _compile_for_all(grammar, models) if grammar else None,
            config,
            [second_pass_for(model, encoder) for model in models],
            self._saved_sensitivities,
        )
        self.words, self.policy = tuple(self._decoding.syntax.automaton.words), self._decoding.syntax.automaton.policy
        self._spotted = labels_of(self.model, config.spot)
        Decoder(self._decoding, Dialogue(self.policy), 8000).warm_up()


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
    graphs: Sequence[GrammarGraph] | None,
    config: RecognitionConfig,
    second_passes: Sequence[SecondPass | None] = (),
    saved_sensitivities: Sequence[float | None] = (),
    verifier: ConfidenceModel | None = None,
    weights: tuple[Weights, Weights] | None = None,
) -> DecoderResources:
    """What the decoders of any number of streams share. Words are spelt as the first model that has them does.

    The sequences have an item for each model, or none. Without `graphs`, each word is a phrase. A saved sensitivity
    counts only if the `config` has none. The `verifier` and the posterior's `weights` replace the shipped ones.
    """
    words, speakers = distinct(word for model in models for word in model.words), []
    labels, (first, second) = {fold(word): label for label, word in enumerate(words)}, weights or load_weights()
    for number, model in enumerate(models):
        keywords = frozenset(chain(*labels_of(model, config.spot)))
        compiled = CompiledSearch(MatcherInputs.of(model, graphs[number] if graphs else None, config, keywords))
        second_pass = second_passes[number] if second_passes else None
        saved = saved_sensitivities[number] if saved_sensitivities else None
        sensitivity = saved if config.sensitivity is None else config.sensitivity
        speakers.append(
            SpeakerModel(
                number,
                compiled,
                prepare(compiled),
                ScorerResources(compiled.inputs, verifier or load_confidence_model()),
                second_pass,
                (first, first.towards(second, second_pass.trust if second_pass else 0)),
                needed_confidence(sensitivity),
                needed_confidence(sensitivity, is_in_string=not (graphs or keywords)),
                [*(labels[fold(word)] for word in model.words), NOISE if keywords else len(words), len(words) + 1],
            )
        )
    syntax = Syntax(graphs[0] if graphs else GrammarGraph.of_words(words), words)
    return DecoderResources(tuple(speakers), syntax, config, speakers[0].compiled.inputs.keywords)
