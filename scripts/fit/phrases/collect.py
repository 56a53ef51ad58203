"""Decoding a session with the product, and noting the outcomes that its posterior weighs."""

from typing import NamedTuple

import numpy as np

from fit.phrases.simulate import PhraseSession, TrialReference
from fit.phrases.trials import NO_COMMAND_KINDS
from fit.verifier.session import play
from recognizer.confidence.model import ConfidenceModel
from recognizer.config import load_config
from recognizer.decoding.decoder import Decoder
from recognizer.decoding.posterior import Outcome, Verdict, Weights, outcomes
from recognizer.decoding.results import Decision
from recognizer.dialogue.dialogue import Dialogue
from recognizer.engine import decoder_resources
from recognizer.second_pass.rescorer import SecondPass
from recognizer.syntax.grammar import Grammar, compile_grammar
from recognizer.templating.model import TemplateModel

SIZES = [len(kind._fields) for kind in Weights.__annotations__.values()]
"""How many weights each part of `Weights` has."""


class LabelledDecision(NamedTuple):
    """One decision. The scores of its outcomes are `inputs @ weights + priors`."""

    inputs: np.ndarray
    priors: np.ndarray
    correct: np.ndarray
    """Which outcomes are true: those with the phrase that was meant or, if none has that, those that refuse."""
    second_pass: bool
    confidence: float
    is_right: bool
    """Whether the phrase that has this confidence is the one that was meant."""
    accepted: bool


class DecodedTrial(NamedTuple):
    """What the product made of one trial."""

    reference: TrialReference
    decisions: list[LabelledDecision]

    @property
    def outcome(self) -> str:
        """The word right, wrong or refused. Refusing is the right thing to do where no phrase was meant."""
        accepted = [one.is_right for one in self.decisions if one.accepted]
        return "refused" if not accepted else "right" if accepted == [True] else "wrong"


def weights_of(vector: np.ndarray) -> Weights:
    """Divide all the weights, or arrays that stand for them, into their parts."""
    return Weights.of(np.split(vector, np.cumsum(SIZES)[:-1]))


_PROBES = weights_of(np.eye(sum(SIZES), sum(SIZES) + 1))
"""Scores are linear in the weights. So under these a score is a vector: each input plus the prior, then the prior."""


def decode(
    session: PhraseSession,
    model: TemplateModel,
    verifier: ConfidenceModel,
    weights: tuple[Weights, Weights],
    second_pass: SecondPass | None,
) -> list[DecodedTrial]:
    """Run each of a session's trials through the product."""
    graph = compile_grammar(Grammar(session.grammar), model.words)
    resources = decoder_resources([model], [graph], load_config().recognition, [second_pass], (), verifier, weights)
    trials = []
    for reference in session.trials:
        decoder = Decoder(resources, Dialogue(graph.policy), session.rate)
        results = decoder.decode_recording(play(session.samples[reference.span]))
        decisions = [(one.verdict, one.refusal) for one in results if isinstance(one, Decision) and one.verdict]
        labelled = [_labelled(verdict, not refusal, reference, model, decoder) for verdict, refusal in decisions]
        trials.append(DecodedTrial(reference, labelled))
    return trials


def _labelled(
    verdict: Verdict, accepted: bool, reference: TrialReference, model: TemplateModel, decoder: Decoder
) -> LabelledDecision:
    def is_meant(outcome: Outcome) -> bool:
        words = () if isinstance(outcome.key, str) else outcome.parse.candidates[0].words
        said = tuple(model.words[word.label] for word in words)
        return bool(said) and said == reference.meant and decoder.seconds(words[-1].end) > reference.begins + 0.1

    def is_true_refusal(outcome: Outcome) -> bool:
        """If a slip could explain what is no command, the fit would have several optima, and its reasons be wrong."""
        is_slip = outcome.denied is not None and outcome.key != "unknown"
        return isinstance(outcome.key, str) and not (is_slip and reference.kind in NO_COMMAND_KINDS)

    parses = {id(outcome.parse): outcome.parse for _, outcome in verdict.shares}.values()
    probed = [outcome for parse in parses for outcome in outcomes(parse, _PROBES)]
    scores = np.array([outcome.score for outcome in probed], np.float32)
    meant, refusals = np.array([[is_meant(one), is_true_refusal(one)] for one in probed]).T
    return LabelledDecision(
        inputs=scores[:, :-1] - scores[:, -1:],
        priors=scores[:, -1],
        correct=meant if meant.any() else refusals,
        second_pass=any(any(word.whisper) for parse in parses for word in parse.kept),
        confidence=verdict.confidence,
        is_right=any(is_meant(one) and verdict.probability(one.key) == verdict.confidence for one in probed),
        accepted=accepted,
    )
