"""Decoding a session with the product, and noting the features of each phrase that it considers."""

import bisect
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from fit.phrases.simulate import PhraseSession, TrialReference
from fit.verifier.session import play
from recognizer.config import RecognitionConfig
from recognizer.decoding.decoder import Decoder
from recognizer.engine import decoder_resources
from recognizer.events import Event, Phrase
from recognizer.phrases.assembler import PhraseAssembler, PhraseResources
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.confidence import PhraseFeatures, PhraseScorer
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.reporting import EventFactory
from recognizer.phrases.segments import Segment
from recognizer.second_pass.rescorer import SecondPass
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.templating.model import TemplateModel
from recognizer.verification.confidence import ConfidenceModel


class LabelledPhrase(NamedTuple):
    """A phrase that the product scored, and whether it is exactly what was meant."""

    features: PhraseFeatures
    correct: bool


class DecodedTrial(NamedTuple):
    """What the product made of one trial."""

    reference: TrialReference
    phrases: list[LabelledPhrase]
    """All that were scored, whether they were accepted or not."""
    events: list[Event]

    @property
    def outcome(self) -> str:
        """The word right, wrong or refused. Refusing is the right thing to do where no phrase was meant."""
        heard = [event.text for event in self.events if isinstance(event, Phrase)]
        return "refused" if not heard else "right" if heard == [" ".join(self.reference.meant)] else "wrong"


def decode(
    session: PhraseSession,
    model: TemplateModel,
    config: RecognitionConfig,
    verifier: ConfidenceModel,
    scorer: PhraseScorer,
    second_pass: SecondPass | None = None,
) -> list[DecodedTrial]:
    """Run a session's stream through the product. `verifier` scores its words, and `scorer` its phrases."""
    trials = [DecodedTrial(reference, [], []) for reference in session.trials]

    def trial_at(time: float) -> DecodedTrial:
        return trials[min(bisect.bisect(session.trials, time, key=lambda one: one.end), len(trials) - 1)]

    def record(words: Sequence[Segment], features: PhraseFeatures) -> float:
        if words:  # there are none when the product asks how sure it could be at best
            trial, heard = trial_at(words[-1].end), tuple(model.words[word.label] for word in words)
            trial.phrases.append(LabelledPhrase(features, heard == trial.reference.meant))
        return scorer(words, features)

    graph = compile_grammar(Grammar(session.grammar), model.words)
    decoder = Decoder(decoder_resources([model], [graph], config, verifier, [second_pass]), session.rate)
    resources = PhraseResources(GrammarAutomaton(graph, model.words), config, record)
    assembler = PhraseAssembler(resources, decoder, Dialogue(graph.policy), EventFactory(model.words, [None], 0))
    steps = chain(decoder.steps(play(session.samples)), decoder.steps(None))
    for event in [event for results in steps for event in assembler.accept(results)] + assembler.finish():
        trial_at(vars(event)["end"]).events.append(event)
    return trials
