"""A profile, a grammar and settings, made ready to decode any number of streams."""

import copy
import shlex
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decision, Decoder, Setup
from recognizer.decoding.follower import Voice
from recognizer.decoding.judge import Standard
from recognizer.decoding.transcriber import Transcriber
from recognizer.errors import AudioError, ConfigError
from recognizer.events import Event
from recognizer.frontend.filterbank import frames_in
from recognizer.kernels.jit import announcing_compilation
from recognizer.matchers.choice import prepare
from recognizer.matchers.interface import Task
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.syntax.network import Network
from recognizer.syntax.phrases import PhraseTracker
from recognizer.text import fold, printable
from recognizer.text.progress import progress
from recognizer.training.model import Model

__all__ = ["Decision", "Decoder", "Engine", "Transcriber"]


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

    def decoder(self, rate: int, start: float = 0.0) -> Decoder:
        """For a stream whose first sample is at `start` seconds."""
        return Decoder(self._setup, rate, start)

    def transcriber(self, source: str) -> Transcriber:
        """For one decoder's decisions."""
        return Transcriber(self.words, PhraseTracker(self._network) if self._network else None, source)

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
        self._network = compile_grammar(grammar, self.words, self.model.store.enroll_command) if grammar else None
        with announcing_compilation():
            self._setup = set_up(self.model, self._network, config)
            self.decoder(8000).rehearse()


def set_up(model: Model, network: Network | None, config: RecognitionConfig) -> Setup:
    """What the decoders of any number of streams share."""
    keywords = _labels_of(model, config.spot)
    pauses = (frames_in(config.phrase_pause), frames_in(config.abandon_pause)) if network else ()
    network = network or Network.of_words(model.words)
    task = Task(model, network, config, keywords)
    return Setup(Voice(model, prepare(task), Standard(task)), pauses, keywords)


def _labels_of(model: Model, words: Sequence[str]) -> frozenset[int]:
    """Each word must be enrolled."""
    labels = {fold(word): label for label, word in enumerate(model.words)}
    if missing := [word for word in words if fold(word) not in labels]:
        raise ConfigError(
            f"cannot spot what is not enrolled: {', '.join(map(repr, missing))}; "
            f"run: {model.store.enroll_command} {printable(shlex.join(missing))}"
        )
    return frozenset(labels[fold(word)] for word in words)
